/// Armijo's rule for a backtracking search on q(α), with q′(0) = slope < 0.
#pragma once

#include <algorithm>
#include <cmath>

namespace talweg::detail {

inline constexpr double default_armijo_fraction = 1e-4;

/// The Armijo condition q(α) − q(0) ≤ fraction·α·q′(0) + noise, where `change` is the left side.
/// Without the noise it would refuse every step close to the solution.
inline bool is_sufficient_decrease(double change, double alpha, double slope, double noise,
                                   double armijo_fraction = default_armijo_fraction) {
  return change <= armijo_fraction * alpha * slope + noise;
}

/// The minimizer of the parabola through q(0), q′(0) and q(α), kept within [0.1α, 0.9α].
inline double interpolated_step(double change, double alpha, double slope) {
  const double fitted = -0.5 * slope * alpha / (change - slope * alpha);
  return alpha * (std::isfinite(fitted) ? std::clamp(fitted, 0.1, 0.9) : 0.1);
}

}  // namespace talweg::detail
