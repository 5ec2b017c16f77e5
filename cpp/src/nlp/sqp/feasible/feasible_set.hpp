#pragma once

#include <optional>

#include "convex/active_set/dual_active_set.hpp"
#include "nlp/model/nlp_model.hpp"

namespace talweg::detail {

/// Finds the small moves that keep a point inside the inequalities. Each is a projection on the
/// linearized constraints, and calls no objective.
class FeasibleSet {
 public:
  explicit FeasibleSet(NlpModel& model);

  /// A small w for which x + w and x + w + step should both be inside, or zero if it finds none.
  Vector shift(const Point& point, const Vector& step);
  /// The least step that leaves each inequality a relative `depth` inside its bounds.
  std::optional<Vector> step_inside(const Point& point, double depth);
  /// A step to the bound of a linear row may round to beyond it. This moves x, which was reached
  /// from `point`, back by more than rounding.
  void keep_linear_rows(const Point& point, Vector& x);

 private:
  /// Bounds the move from x, where the rows equal c, to stay `margins` inside the inequalities.
  void bound_move(const Vector& x, const Vector& c, const Vector& margins);
  std::optional<Vector> shortest_move(RowMatrixView jacobian, const Vector& scale);
  void linearize(const Point& point);

  NlpModel& model_;
  const Bounds& bounds_;
  Cholesky metric_;
  DualActiveSet qp_;
  QpVectors data_;
  Vector linearized_x_;
  RowMatrix jacobian_;
};

/// Another model, whose objective is called only where every inequality holds, and is NaN
/// elsewhere. If the first point is not feasible, it has no objective until it is told to.
class GuardedModel final : public NlpModel {
 public:
  explicit GuardedModel(NlpModel& unguarded);

  void evaluate(const Vector& x, Wanted wanted, const Outputs& out) override;
  void hessian(const Vector& x, double objective_weight, const Vector& multipliers,
               AnyMatrix& hessian) override {
    unguarded_.hessian(x, objective_weight, multipliers, hessian);
  }
  void hessian_product(const Vector& x, const Vector& v, Vector& product) override {
    unguarded_.hessian_product(x, v, product);
  }
  Vector shift_into_domain(const Point& point, const Vector& step) override {
    return feasible_set_.shift(point, step);
  }

  void set_has_objective(bool has_objective) { mutable_structure().has_objective = has_objective; }
  [[nodiscard]] FeasibleSet& feasible_set() { return feasible_set_; }

 private:
  NlpModel& unguarded_;
  FeasibleSet feasible_set_;
  Vector values_;  // empty until the first evaluation
};

}  // namespace talweg::detail
