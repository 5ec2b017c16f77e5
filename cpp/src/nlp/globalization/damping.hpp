/// The damping μ that gives a step the length of a trust region's radius Δ.
#pragma once

#include <algorithm>
#include <cmath>

namespace talweg::detail {

/// Of h(μ) = −(M + μI)⁻¹g.
struct DampedStep {
  double length;      ///< ‖h‖
  double elasticity;  ///< hᵀ(M + μI)⁻¹h/‖h‖²
};

/// Finds μ ≥ `least` at which ‖h(μ)‖ is within `tolerance` of the radius, or below it at `least`,
/// by Newton's method on 1/‖h(μ)‖ − 1/Δ. That is concave, so the iterates rise to its root from the
/// second on. The last call of `solve` is at the μ returned.
template <class Solve>
double find_damping(double mu, double least, double radius, double tolerance, const Solve& solve) {
  for (int iteration = 0;; ++iteration) {
    const DampedStep step = solve(mu);
    const double excess = step.length / radius - 1;
    const double next = std::max(least, mu + excess / step.elasticity);
    const bool is_done = std::abs(excess) <= tolerance || next == mu || !std::isfinite(next);
    if (is_done || iteration == 50) return mu;
    mu = next;
  }
}

}  // namespace talweg::detail
