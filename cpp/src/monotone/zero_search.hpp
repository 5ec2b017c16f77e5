/// What the methods for 0 ∈ T(x) share: the calls of T, the test of success, and the verdict.
///
/// Every pair s ∈ T(y) confines the zeros to the half-space sᵀ(z − y) ≤ 0. Both methods move by
/// projection on such half-spaces, so the distance to any zero never grows.
#pragma once

#include <talweg/monotone.hpp>

#include "core/monitor.hpp"
#include "linalg/views.hpp"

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
  /// Counts and shows a new iterate. False if it is too far for any zero to exist.
  [[nodiscard]] bool step_to(const Vector& x, const Vector& value);

  Result verdict(Status status);

 private:
  std::optional<ProximalPoint> screen(ProximalPoint point);

  const MonotoneProblem& problem_;
  Monitor& monitor_;
  double tolerance_;
  double first_size_;
  Vector largest_;  // of each entry of the values so far
  std::optional<ProximalPoint> last_;
  ProximalPoint best_;
};

/// The hybrid extragradient proximal point method.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// (11.17)–(11.19). Departures:
/// - The printed test and step can move away from the zero. The error is compared with σ²‖y − x‖²
///   alone, and the step is the projection, which for an exact resolvent is the same.
/// - μ falls while the test is passed with ease, and rises when it fails.
Status run_proximal_point(ZeroSearch& search, Vector x, Monitor& monitor);

/// A bundle method that needs no resolvent. The shortest mean ŝ of the values within ρ of x gives
/// the trial point x − ρŝ/‖ŝ‖. If its value agrees with ŝ, it separates x from the zeros (a serious
/// step); otherwise it shortens ŝ (a null step).
///
/// The same book outlines it in §11.2.3. Departures:
/// - The serious test, sᵀŝ ≥ m‖ŝ‖², does not depend on the scale of T.
/// - ρ takes the place of the line search. It grows after a quick serious step, and shrinks when ŝ
/// gets short.
/// - The step projects on the half-spaces of all values in memory, and not only on the last.
Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor);

}  // namespace talweg::detail
