#pragma once

#include <optional>

#include "convex/active_set/dual_active_set.hpp"
#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// Fences the objective in, and finds the small moves that keep a point inside the inequalities.
/// Each is a projection on the linearized constraints, and calls no objective.
class FeasibleSet final : public Fence {
 public:
  /// It must outlive every use of the evaluator. Unless the start is feasible, the objective is
  /// withheld altogether.
  explicit FeasibleSet(Evaluator& evaluator);
  FeasibleSet(const FeasibleSet&) = delete;
  FeasibleSet& operator=(const FeasibleSet&) = delete;

  Vector shift(const Point& point, const Vector& step) override;

  /// The least step that leaves each inequality a relative `depth` inside its limits.
  std::optional<Vector> step_inside(const Point& point, double depth);
  /// A step to the limit of a linear row may round to beyond it. This moves x, which was reached
  /// from `point`, back by more than rounding.
  void keep_linear_rows(const Point& point, Vector& x);

 private:
  /// Limits the move from x, where the rows have the values c, leaving `margins` to the
  /// inequalities.
  void set_limits(const Vector& x, const Vector& c, const Vector& margins);
  std::optional<Vector> min_move(RowMatrixView jacobian, const Vector& size);
  void linearize(const Point& point);

  Evaluator& evaluator_;
  const Bounds& bounds_;
  Cholesky metric_;
  DualActiveSet qp_;
  QpVectors data_;
  Vector linearized_x_;
  RowMatrix jacobian_;
};

}  // namespace talweg::detail
