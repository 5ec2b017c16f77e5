#pragma once

#include <vector>

#include "convex/active_set/dual_active_set.hpp"
#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// The arc x + td + t²d̃ of feasible SQP, from its three QPs. They are called in the order below,
/// and each keeps its working set for the next point. All keep the bounds and the linear rows as
/// they are, and the arc lies in the triangle of their solutions.
class FeasibleArc {
 public:
  explicit FeasibleArc(Evaluator& evaluator);

  /// Sets d to the SQP step d⁰, which may leave the feasible set at once.
  void solve_sqp(const Point& point, const Cholesky& hessian);
  /// Tilts d towards a direction d¹ that leads inside and down, the less the shorter d is.
  void tilt(const Point& point);
  /// Sets the second-order correction d̃, which curvatures the arc so that its end is inside. It
  /// evaluates the rows at x + d.
  void bend(const Point& point);

  /// Those of the SQP step.
  [[nodiscard]] const Vector& multipliers() const { return multipliers_; }
  [[nodiscard]] const Vector& direction() const { return direction_; }
  [[nodiscard]] const Vector& correction() const { return correction_; }

 private:
  std::optional<Vector> feasible_descent(const Point& point);
  [[nodiscard]] bool is_nearly_active(const Point& point, const Side& side) const;

  Evaluator& evaluator_;
  const Bounds& bounds_;
  std::vector<Side> nonlinear_sides_;
  std::vector<Index> linear_rows_;

  // For d⁰ and d̃, which share their matrices.
  DualActiveSet qp_;
  QpVectors data_;
  // For d¹ and the maximum in its objective.
  RowMatrix descent_rows_;  // of f, the nonlinear sides and the linear rows
  DualActiveSet descent_qp_;
  QpVectors descent_data_;
  Cholesky descent_metric_;

  double sqp_length_ = 0;
  Vector multipliers_, direction_, correction_;
  Point end_;
};

}  // namespace talweg::detail
