/// Truncated SQP. It restores the linearized constraints, and solves the reduced Newton system by
/// conjugate gradients, which stop before any direction of too little curvature. So the Hessian L
/// of the Lagrangian is used as it is, through products alone, and the step still descends.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §17.2.
/// Departures:
/// - The penalties are those of `sqp`: one for each row, since rows come in any scale.
/// - By default a refused full step gets a second-order correction, without which the Maratos
///   effect can spoil the quadratic rate.
/// - The curvature threshold ν is scaled with f if the scale of f is extreme.
/// - If conjugate gradients stop at once, the book takes the residual as it is. Here it is divided
///   by the size of the curvature, which gives it the units of a step.
/// - Slight curvature gives huge steps, so they also stop at one that is ten times as long as x.
/// - The multipliers for the penalties also cover any positive curvature along the restoration.
///   Otherwise a start where ∇f is zero would have no penalty at all.
#pragma once

#include <functional>

#include "nlp/model/hessian.hpp"
#include "nlp/sqp/equality/equality_method.hpp"

namespace talweg::detail {

struct TruncatedSolutions {
  Vector for_v, for_g;
  Index iterations = 0;  // those that were not cut short
};

/// Algorithm TCG2: approximates H⁻¹v and H⁻¹g by one matrix, which is positive semidefinite, at one
/// product an iteration. A direction with less than `min_curvature` ends it, and so does a step
/// longer than `radius`, which is cut short.
TruncatedSolutions truncated_cg(const std::function<Vector(const Vector&)>& times_H,
                                const Vector& v, const Vector& g, double min_curvature,
                                double radius = infinity);

class TruncatedSqp final : public EqualityMethod {
 public:
  TruncatedSqp(Evaluator& evaluator, Merit& merit, Search& search)
      : monitor_(evaluator.monitor()), hessian_(evaluator), merit_(merit), search_(search) {}

  std::optional<AcceptedStep> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& point) override;

 private:
  Vector times_L(const Vector& v);

  Monitor& monitor_;
  Hessian hessian_;
  Merit& merit_;
  Search& search_;
  double min_curvature_ = 0;  // ν
};

}  // namespace talweg::detail
