/// What the methods for 0 ∈ T(x) share: the calls of T, the test of success, and the verdict.
///
/// Every pair s ∈ T(y) confines the zeros to the half-space sᵀ(z − y) ≤ 0. Both methods move by
/// projection on such half-spaces, so the distance to any zero never grows.
#pragma once

#include <talweg/monotone.hpp>

#include "support/arrays.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

class ZeroSearch {
 public:
  ZeroSearch(const MonotoneProblem& problem, const Vector& x0, double tolerance, Monitor& monitor);

  // These return nothing if the answer is not finite, and throw `Interruption` if it contradicts
  // monotonicity.
  std::optional<ProximalPoint> sample(const Vector& y);
  /// The user's resolvent, or else an explicit step with `value`, which is in T(x).
  std::optional<ProximalPoint> resolve(const Vector& x, const Vector& value, double mu);
  [[nodiscard]] bool has_resolvent() const { return bool(problem_.resolvent); }

  /// The least distance near x that matters.
  [[nodiscard]] double resolution(const Vector& x) const;
  /// Whether the value is as good as zero, and the step that led to it is short.
  bool accepts(const ProximalPoint& point, double step);
  /// Whether values within `radius` of the point surround zero closely enough. Its value is their
  /// mean, and `terms` the mean of their magnitudes.
  bool accepts_mean(const ProximalPoint& mean, const Vector& terms, double radius);
  /// Shows an iterate, with a value of T at it or near it.
  void show(const Vector& x, const Vector& value);
  /// Counts and shows a new iterate. False if it is too far for any zero to exist.
  [[nodiscard]] bool step_to(const Vector& x, const Vector& value);

  Result verdict(Status status);

 private:
  std::optional<ProximalPoint> screen(ProximalPoint point);
  [[nodiscard]] double weighted_norm(const Vector& v) const;

  const MonotoneProblem& problem_;
  Monitor& monitor_;
  double tolerance_;
  Vector x0_;
  double first_size_;
  Vector largest_, largest_at_iterates_;  // of each entry of the values so far
  double min_slope_ = infinity;  // ‖Δs‖/‖Δy‖, by which the rounding of x shows in the values
  std::optional<ProximalPoint> last_;
  ProximalPoint best_;
};

}  // namespace talweg::detail
