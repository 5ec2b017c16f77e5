/// The one way in which the methods of `minimize` reach a problem:
///
///     minimize f(x)   subject to   lower ≤ c(x) ≤ upper,   lb ≤ x ≤ ub.
///
/// f and the m rows of c count as 1 + m functions, the objective first. A model of the user's
/// problem, a `ClosureModel` or a `GraphModel`, reports each evaluation to the `Monitor`. A
/// reformulation, such as `ScaledModel`, wraps another model.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// Which of the functions. Linear rows belong to `all` and `rows` alone.
enum class Selection : std::uint8_t { all, objective, rows, with_derivatives, without_derivatives };

/// Consecutive rows that the user stated as one constraint.
struct RowBlock {
  enum class Jacobian : std::uint8_t {
    missing,
    pattern_only,  ///< the model stores zeros in `pattern`, for differences to fill
    given,         ///< by the user, so it may be wrong
    constant,
  };

  Index first;  ///< among the 1 + m functions
  Index rows;
  Jacobian jacobian;
  const SparseMatrix* pattern = nullptr;
  bool keeps_feasible = false;  ///< as in `NonlinearConstraint`
};

/// The user's names for the variables and the rows, by position. A function is empty if there are
/// none.
struct UserNames {
  std::function<std::string(Index)> of_variable{}, of_row{};

  /// The name, or else "x[7]".
  [[nodiscard]] std::string variable(Index j) const;
};

/// What stays the same from one evaluation to the next.
struct ModelStructure {
  Bounds bounds;
  std::vector<RowBlock> blocks{};
  bool has_gradient = false;
  bool has_objective_hessian = false;
  bool has_lagrangian_hessian = false;
  bool has_hessian_product = false;
  /// Such a Hessian, as that of Gauss and Newton, serves the steps but proves nothing.
  bool is_hessian_approximate = false;
  /// False for a feasibility problem, in which f is 0.
  bool has_objective = true;
  /// Whether f is NaN in a known part of the box, which `NlpModel::shift_into_domain` avoids.
  bool has_domain = false;
  /// Whether it is known to have some. Exact derivatives show only one side of a kink.
  bool has_kinks = false;
  UserNames names{};
};

/// The functions that an evaluation is for.
struct Wanted {
  Selection selection = Selection::all;
  Index block = -1;  ///< if not negative, that block alone
};

/// The caller's arrays. What is empty or null is not computed.
struct Outputs {
  std::span<double> values{};    ///< 1 + m, of which those not wanted stay as they are
  std::span<double> gradient{};  ///< n
  /// m × n, by rows. Rows whose Jacobian is missing are left for differences to overwrite.
  std::span<double> jacobian{};
  /// Jᵀ, compressed. It is refilled in place, so a pattern that stays costs no allocation.
  SparseMatrix* sparse_jacobian = nullptr;
};

class NlpModel {
 public:
  NlpModel(const NlpModel&) = delete;
  NlpModel& operator=(const NlpModel&) = delete;
  virtual ~NlpModel() = default;

  /// Values and first derivatives at an x within the bounds. The Jacobian is of all rows or none.
  virtual void evaluate(const Vector& x, Wanted wanted, const Outputs& out) = 0;
  /// The whole symmetric Hessian of objective_weight·f + multipliersᵀc. Empty multipliers are 0.
  virtual void hessian(const Vector& x, double objective_weight, const Vector& multipliers,
                       AnyMatrix& hessian) = 0;
  /// product ← ∇²f·v.
  virtual void hessian_product(const Vector& x, const Vector& v, Vector& product) = 0;
  /// A small w for which f should be defined at x + w and at x + w + step, or 0 if none is found.
  virtual Vector shift_into_domain(const Point& /*point*/, const Vector& step) {
    return Vector::Zero(step.size());
  }

  [[nodiscard]] const ModelStructure& structure() const { return structure_; }
  [[nodiscard]] const Bounds& bounds() const { return structure_.bounds; }
  [[nodiscard]] const UserNames& names() const { return structure_.names; }
  [[nodiscard]] bool has_hessian() const { return structure_.has_objective_hessian; }
  [[nodiscard]] bool has_lagrangian_hessian() const { return structure_.has_lagrangian_hessian; }
  [[nodiscard]] bool has_second_derivatives() const {
    return has_hessian() || structure_.has_hessian_product;
  }
  /// Whether some Jacobian is missing, pattern and all.
  [[nodiscard]] bool has_differenced_rows() const;

  void evaluate_values(const Vector& x, Vector& values, Selection selection = Selection::all) {
    evaluate(x, {selection}, {.values = span_of(values)});
  }
  /// `hessian`, compressed, with zeros where an entry is not finite. A second derivative is often
  /// infinite just on a bound, and only shapes the step.
  void lagrangian_hessian(const Vector& x, double objective_weight, const Vector& multipliers,
                          AnyMatrix& sum);
  /// A step for a probe, shifted if need be to end in the domain of f.
  [[nodiscard]] Vector step_in_domain(const Point& point, const Vector& step);

  [[nodiscard]] bool includes_objective(Wanted wanted) const;
  [[nodiscard]] bool includes_block(Wanted wanted, Index block) const;
  /// The positions of the selected functions.
  [[nodiscard]] std::vector<Index> selected(Selection selection) const;

  /// How the user knows a value: "the objective", "constraints[1]" or "constraints[1] row 4".
  [[nodiscard]] std::string value_name(Index function) const;
  /// How the user knows a derivative: "gradient[7]" or "constraints[1] jacobian[4, 7]".
  [[nodiscard]] std::string derivative_name(Index function, Index variable) const;

 protected:
  explicit NlpModel(ModelStructure structure) : structure_(std::move(structure)) {}
  ModelStructure& mutable_structure() { return structure_; }
  static std::string block_name(Index block);

 private:
  [[nodiscard]] Index block_of(Index function) const;

  ModelStructure structure_;
};

}  // namespace talweg::detail
