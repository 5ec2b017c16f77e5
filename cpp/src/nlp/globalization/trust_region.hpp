/// The loop of every trust-region method for
///
///     minimize f(x)   subject to   lb ≤ x ≤ ub.
///
/// The step h minimizes a `QuadraticModel` of f within a radius Δ. The ratio ρ of the actual to the
/// predicted decrease decides whether it is taken, and adjusts Δ.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 6.3. Departures:
/// - Both decreases are raised by the noise of f, so that their ratio tends to 1 below it.
/// - If |ρ − 1| < 10⁻³, Δ becomes 10‖h‖, not 2‖h‖.
/// - Bounds: the model is minimized over the variables that are free to move, and the step is then
///   projected or cut short, whichever lowers the model more.
#pragma once

#include <algorithm>
#include <cmath>

#include "nlp/model/smooth_objective.hpp"
#include "nlp/quasi_newton/secant.hpp"

namespace talweg::detail {

/// m(h) = gᵀh + ½hᵀMh, which stands for f(x + h) − f(x).
class QuadraticModel {
 public:
  virtual ~QuadraticModel() = default;

  /// Models f around a point, which stays as it is until the next call.
  virtual void move_to(const Point& point) = 0;
  /// Minimizes the model over ‖h‖ ≤ radius, with h = 0 where not `free`.
  virtual void minimize(const Mask& free, double radius, Vector& h) = 0;
  /// The predicted decrease −m(h).
  virtual double decrease(const Vector& h) = 0;
  /// ‖h‖, in the model's own scaling of the variables.
  [[nodiscard]] virtual double norm(const Vector& h) const { return h.norm(); }
  [[nodiscard]] virtual double first_radius(const Point& point) const;

  /// Whether M has a negative eigenvalue over the free variables.
  virtual bool has_negative_curvature(const Mask& /*free*/) { return false; }
  /// Takes in each accepted step.
  virtual void update(const Secant& /*secant*/) {}
  /// Drops what the updates have gathered. False if there was nothing.
  virtual bool reset() { return false; }
};

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop trust_region(SmoothObjective& objective, Point& point, QuadraticModel& model);

/// The Levenberg–Marquardt step h(μ) = −(M + μI)⁻¹g, for a damping μ.
struct DampedStep {
  double length;       ///< ‖h‖
  double shrink_rate;  ///< −d log‖h‖/dμ = hᵀ(M + μI)⁻¹h/‖h‖²
};

/// Finds the damping μ ≥ `min_mu` with |‖h(μ)‖/Δ − 1| ≤ `tolerance`, or `min_mu` if the step there
/// is shorter than the radius Δ. It is Newton's method on the secular equation 1/‖h(μ)‖ = 1/Δ,
/// whose left side is concave, so the iterates rise to the root from the second on. The last call
/// of `solve` is at the μ returned.
template <class Solve>
double find_damping(double mu, double min_mu, double radius, double tolerance, const Solve& solve) {
  for (int iteration = 0;; ++iteration) {
    const DampedStep step = solve(mu);
    const double excess = step.length / radius - 1;
    const double next = std::max(min_mu, mu + excess / step.shrink_rate);
    const bool is_done = std::abs(excess) <= tolerance || next == mu || !std::isfinite(next);
    if (is_done || iteration == 50) return mu;
    mu = next;
  }
}

}  // namespace talweg::detail
