/// What the methods for 0 ∈ T(x) share: the calls of T, the termination test, and the result.
///
/// By monotonicity, every pair s ∈ T(y) confines the zeros z to the half-space sᵀ(z − y) ≤ 0. Both
/// methods project on such half-spaces, so the distance to any zero never grows (Fejér
/// monotonicity).
///
/// With bounds, T stands for the sum of the operator and their normal cone N. Each point is clipped
/// before the operator sees it, and the element of N is chosen to suit the step.
#pragma once

#include <talweg/monotone.hpp>

#include "support/monitor.hpp"

namespace talweg::detail {

class ZeroSearch {
 public:
  ZeroSearch(const MonotoneProblem& problem, const Vector& x0, Vector lb, Vector ub,
             double tolerance, Monitor& monitor);

  [[nodiscard]] Vector clipped(const Vector& x) const { return x.cwiseMax(lb_).cwiseMin(ub_); }
  /// The element of value + N(y) that is nearest to `target`.
  [[nodiscard]] Vector nearest_element(const Vector& y, const Vector& value,
                                       const Vector& target) const;

  // These give nothing for an answer that is not finite, and throw `Interruption` if T is not
  // monotone.
  /// The shortest element at y, which is within the bounds.
  std::optional<ProximalPoint> sample(const Vector& y) { return sample_step(y, y, 0); }
  /// At the explicit step y = x − value/μ, the element nearest to μ(x − y).
  std::optional<ProximalPoint> sample_along(const Vector& x, const Vector& value, double mu) {
    return sample_step(x, clipped(x - value / mu), mu);
  }
  /// The user's resolvent, or else an explicit step with `value`, which is in T(x).
  std::optional<ProximalPoint> resolve(const Vector& x, const Vector& value, double mu);
  [[nodiscard]] bool has_resolvent() const { return bool(problem_.resolvent); }

  /// The least distance near x that matters.
  [[nodiscard]] double resolution(const Vector& x) const;
  /// Whether the value is negligible, and the step to it short. If so, it becomes the result.
  bool accepts(const ProximalPoint& point, double step);
  /// The same for a convex combination of values within `radius` of the point, which finds a zero
  /// at a jump of T. `terms` is the same combination of their magnitudes.
  bool accepts_aggregate(const ProximalPoint& aggregate, const Vector& terms, double radius);
  /// Shows an iterate, with a value of T at it or near it.
  void show(const Vector& x, const Vector& value);
  /// Counts and shows a new iterate. False if it is too far for any zero to exist.
  [[nodiscard]] bool step_to(const Vector& x, const Vector& value);

  Result finish(Status status);

 private:
  std::optional<ProximalPoint> sample_step(const Vector& x, const Vector& y, double mu);
  std::optional<ProximalPoint> check_answer(ProximalPoint point);
  [[nodiscard]] double weighted_norm(const Vector& v) const;

  const MonotoneProblem& problem_;
  Monitor& monitor_;
  double tolerance_;
  Vector lb_, ub_, x0_;
  double first_size_;
  Vector largest_, largest_at_iterates_;  // |sⱼ| so far
  // The least ‖Δs‖/‖Δy‖, which turns rounding in y into rounding in s.
  double min_slope_ = infinity;
  std::optional<ProximalPoint> last_;
  ProximalPoint best_;
};

/// Leaves its last iterate in x. If `is_impatient`, it stalls at the first sign that it will not
/// do.
Status run_proximal_point(ZeroSearch& search, Vector& x, bool is_impatient, Monitor& monitor);
Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor);

}  // namespace talweg::detail
