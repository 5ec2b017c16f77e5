/// The nondifferentiable augmented Lagrangian Θ = f + μᵀc + σ‖c‖₁. With μ near the multipliers and
/// σ small it curves as the Lagrangian does, and so accepts unit steps near a solution.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §17.3,
/// with the updates of μ and σ of Armand and Gilbert, A piecewise line-search technique for
/// maintaining the positive definiteness of the matrices in the SQP method (1995), §5.1.
/// Departures:
/// - Both treat equalities. For an inequality, c is measured from the value within the limits that
///   makes Θ least, as if the row had a slack variable.
/// - An elastic step descends on the function that its QP models, so it gets μ = 0 and its prices.
/// - The least σ starts above zero even if the first multipliers vanish.
/// - It also falls with the multipliers whenever μ moves. A start with a nearly singular Jacobian
///   would otherwise leave it huge for many iterations.
#pragma once

#include "nlp/globalization/merit.hpp"

namespace talweg::detail {

class AugmentedMerit final : public PenaltyMerit {
 public:
  explicit AugmentedMerit(const Bounds& bounds) : bounds_(bounds) {}

  void update(const Point& point, const Step& step) override;
  /// Moves μ to the multipliers if `residual` has reached a new low. Otherwise raises σ.
  void update(const Point& point, const Vector& multipliers, double residual);
  /// Keeps σ above ‖λ − μ‖∞.
  void raise_penalty(const Vector& multipliers);
  void learn(double alpha) override;
  void reset() override { min_sigma_ = 0; }

  [[nodiscard]] double penalty(VectorView c) const override;
  [[nodiscard]] double noise(const Point& point, const Step& step) const override;

 private:
  const Bounds& bounds_;
  Vector mu_, sigma_;
  double min_sigma_ = 0;  // zero until the first update
  double min_residual_ = infinity;
  // The residual when each was last moved.
  double residual_at_mu_ = infinity;
  double residual_at_least_sigma_ = infinity;
  std::optional<double> first_alpha_;  // since the last update
};

}  // namespace talweg::detail
