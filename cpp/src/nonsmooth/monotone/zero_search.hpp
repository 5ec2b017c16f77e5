/// What the methods for 0 ∈ T(x) share: the calls of T, the termination test, and the result.
///
/// By monotonicity, every pair s ∈ T(y) confines the zeros z to the half-space sᵀ(z − y) ≤ 0. Both
/// methods project on such half-spaces, so the distance to any zero never grows (Fejér
/// monotonicity).
#pragma once

#include <talweg/monotone.hpp>

#include "support/monitor.hpp"

namespace talweg::detail {

class ZeroSearch {
 public:
  ZeroSearch(const MonotoneProblem& problem, const Vector& x0, double tolerance, Monitor& monitor);

  // These give nothing for an answer that is not finite, and throw `Interruption` if T is not
  // monotone.
  std::optional<ProximalPoint> sample(const Vector& y);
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
  std::optional<ProximalPoint> check_answer(ProximalPoint point);
  [[nodiscard]] double weighted_norm(const Vector& v) const;

  const MonotoneProblem& problem_;
  Monitor& monitor_;
  double tolerance_;
  Vector x0_;
  double first_size_;
  Vector largest_, largest_at_iterates_;  // |sⱼ| so far
  // The least ‖Δs‖/‖Δy‖, which turns rounding in y into rounding in s.
  double min_slope_ = infinity;
  std::optional<ProximalPoint> last_;
  ProximalPoint best_;
};

Status run_proximal_point(ZeroSearch& search, Vector x, Monitor& monitor);
Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor);

}  // namespace talweg::detail
