#pragma once

#include <cstdint>
#include <list>
#include <string>
#include <talweg/minimize.hpp>
#include <vector>

#include "nlp/model/block.hpp"
#include "nlp/model/fence.hpp"
#include "nlp/model/point.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// Which of the user's functions to call.
enum class Selection : std::uint8_t { all, rows, with_derivatives, without_derivatives };

/// The user's objective and constraint blocks, stacked into one function with 1 + m values.
/// Nothing else calls them. It counts the calls and checks the shapes.
class Functions {
 public:
  /// Moves x0 into the bounds and calls the constraints there, to learn how many rows they have.
  Functions(const Problem& problem, const Vector& x0, Monitor& monitor);

  [[nodiscard]] const Bounds& bounds() const { return bounds_; }
  /// Replaces `Bounds::unit`, before any point is made.
  void set_lengths(const Vector& lengths) { bounds_.unit = lengths; }
  [[nodiscard]] const Vector& start() const { return start_; }
  /// Before any other evaluation. It calls nothing.
  [[nodiscard]] Vector rows_at_start();

  /// Whether a nonlinear inequality asks that the objective be called only where it holds.
  [[nodiscard]] bool asks_for_fence() const;
  /// The fence must outlive all calls that follow.
  void put_up(Fence& fence) { fence_ = &fence; }
  /// Null if there is none.
  [[nodiscard]] Fence* fence() const { return fence_; }
  /// A step for a probe, shifted if need be to end behind the fence.
  [[nodiscard]] Vector kept_inside(const Point& point, const Vector& step) const;
  /// While it is withheld, the objective is taken to be 0 and never called. This needs a fence.
  void withhold_objective(bool withholds) { withholds_objective_ = withholds; }
  [[nodiscard]] bool withholds_objective() const { return withholds_objective_; }

  /// Overwrites the selected entries of `values`. Linear rows belong to `all` and `rows` alone.
  void evaluate(const Vector& x, Vector& values, Selection selection = Selection::all);
  /// Overwrites the rows that need no differences: those of a block that has a Jacobian.
  void differentiate(Point& point);
  [[nodiscard]] const Monitor& monitor() const { return monitor_; }
  /// The number of the last call of the objective.
  [[nodiscard]] Index last_call() const { return monitor_.evaluations(); }

  [[nodiscard]] bool has_hessian() const {
    return objective_.hessian || problem_.lagrangian_hessian;
  }
  [[nodiscard]] bool has_hessian_product() const { return bool(objective_.hessian_product); }
  [[nodiscard]] bool has_second_derivatives() const {
    return has_hessian() || has_hessian_product();
  }
  void hessian(const Vector& x, AnyMatrix& hessian);
  void hessian_product(const Vector& x, const Vector& v, Vector& product);
  [[nodiscard]] bool has_lagrangian_hessian() const;
  /// Of objective_weight·f + multipliersᵀc, with zeros where an entry is not finite.
  void lagrangian_hessian(const Vector& x, double objective_weight, const Vector& multipliers,
                          AnyMatrix& sum);

  [[nodiscard]] bool includes_objective(Selection selection) const;
  /// The positions, among the 1 + m values, of the functions that `evaluate` would call.
  [[nodiscard]] std::vector<Index> selected(Selection selection) const;

  /// How the user knows a value: "the objective", "constraints[1]" or "constraints[1] row 4".
  [[nodiscard]] std::string value_name(Index function) const;
  /// How the user knows a derivative: "gradient[7]" or "constraints[1] jacobian[4, 7]".
  [[nodiscard]] std::string derivative_name(Index function, Index variable) const;

 private:
  [[nodiscard]] static bool includes(Selection selection, const Block& block);
  [[nodiscard]] const Block& block_of(Index function) const;

  void evaluate_behind_fence(const Vector& x, Vector& values, Selection selection);
  double objective(const Vector& x);
  void gradient(const Point& point, Eigen::Ref<Vector> gradient);

  const Problem& problem_;
  const Objective& objective_;
  Monitor& monitor_;
  Bounds bounds_;
  Vector start_;
  std::list<Block> blocks_;
  bool blocks_hold_start_ = true;
  Fence* fence_ = nullptr;
  bool withholds_objective_ = false;

  TriangleCompletion hessian_triangle_;
  Vector last_gradient_;  // from the last call of `value_and_gradient`
};

}  // namespace talweg::detail
