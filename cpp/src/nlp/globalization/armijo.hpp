/// The two rules of a backtracking search on q(α), with q′(0) = slope < 0.
#pragma once

#include <algorithm>
#include <cmath>

namespace talweg::detail {

inline constexpr double usual_share_of_slope = 1e-4;

/// Armijo's test of `change` = q(α) − q(0). It forgives `noise`, or it would refuse every step
/// just short of the solution.
inline bool is_sufficient_decrease(double change, double alpha, double slope, double noise,
                                   double share_of_slope = usual_share_of_slope) {
  return change <= share_of_slope * alpha * slope + noise;
}

/// The minimizer of the parabola through q(0), q′(0) and q(α), kept within [0.1α, 0.9α].
inline double shorter_step(double change, double alpha, double slope) {
  const double fitted = -0.5 * slope * alpha / (change - slope * alpha);
  return alpha * (std::isfinite(fitted) ? std::clamp(fitted, 0.1, 0.9) : 0.1);
}

}  // namespace talweg::detail
