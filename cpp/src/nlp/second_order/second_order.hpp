/// A method that does not stop at saddle points, for
///
///     minimize f(x)   subject to   inequalities and bounds.
///
/// It minimizes an `ExactLagrangian` over x and λ together. Each iteration has a direction of
/// positive and one of negative curvature, and searches along the more promising. The penalty ε
/// is lowered whenever ‖∇Lₐ‖ < ‖v‖, which would let a stationary point of Lₐ be infeasible.
///
/// Follows Di Pillo, Liuzzi and Lucidi, A primal-dual algorithm for nonlinear programming
/// exploiting negative curvature directions, §4 (ALS) and §5 (SOLA). Departures:
/// - The paper's iterates may leave the bounds. Ours keep them by projection, with the directions
///   taken over the free variables.
/// - d_N costs an eigenproblem, and is sought only where the first-order conditions hold and the
///   second-order ones do not. There the test on ε is skipped, since both its sides are noise.
/// - Q misses negative curvature that leaves an active constraint whose multiplier is zero. A short
///   step follows it.
/// - λ drifts where the active gradients are dependent. So the termination test gets the
///   multipliers of the projection of −∇f on the linearized constraints.
/// - The paper leaves the first λ open. It makes φ zero.
/// - ε has a floor, so that an infeasible problem ends.
/// - After a short step Q is shifted by a multiple of I, since it is often nearly singular. Full
///   steps take the shift away again, so the rate stays superlinear.
/// - Lₐ may be unbounded below far from x. So a first trial is no longer than x, and a step along
///   negative curvature grows only while Lₐ falls.
#pragma once

#include <optional>

#include "nlp/second_order/exact_lagrangian.hpp"
#include "nlp/sqp/elastic_qp.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {

class SecondOrder final : public Stepper {
 public:
  explicit SecondOrder(Termination& termination);

  void reset(const Point& point) override;
  Vector prepare(const Point& point) override;
  std::optional<AcceptedStep> step(const Point& point, Point& next) override;
  bool wants_to_leave(const Point& point) override;
  void explain_stall() const override;

 private:
  /// A direction over the scaled variables and λ, with ∇Lₐᵀd and dᵀQd.
  struct Direction {
    Vector d;
    double slope = 0;
    double curvature = 0;

    [[nodiscard]] double model_value() const { return slope + 0.5 * curvature; }
  };

  [[nodiscard]] bool is_at_saddle() const { return escape_direction_.size() > 0; }
  [[nodiscard]] Direction choose_direction(const Point& point,
                                           const ExactLagrangian::Expansion& model,
                                           Mask is_free) const;
  std::optional<AcceptedStep> search(const Point& point, const Direction& direction, Point& next);
  std::optional<AcceptedStep> leave_saddle(const Point& point, const Direction& direction,
                                           Point& next);
  std::optional<AcceptedStep> escape_saddle(const Point& point, Point& next);

  Termination& termination_;
  QpSubproblem projection_;
  Cholesky metric_;
  std::optional<ExactLagrangian> merit_;
  Vector lambda_;
  // The pair at the last reset.
  Point first_;
  Vector first_lambda_;
  double shift_ = 0;         // of Q
  Vector escape_direction_;  // a direction of negative curvature at a saddle point; otherwise empty
};

}  // namespace talweg::detail
