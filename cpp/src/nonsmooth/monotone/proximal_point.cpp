/// The hybrid extragradient proximal point method of Solodov and Svaiter.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// (11.17)–(11.19). Departures:
/// - The printed test and step can move away from the zero. The error is compared with σ²‖y − x‖²
///   alone, and the step is the projection, which for an exact resolvent is the same.
/// - μ falls while the test is passed with ease, and rises when it fails.

#include <algorithm>
#include <cmath>

#include "nonsmooth/monotone/zero_search.hpp"

namespace talweg::detail {
namespace {

// σ of the relative error test.
constexpr double sigma = 0.5;
constexpr int max_rejections = 60;

/// The relative error test for s + μ(y − x) = 0 is ‖s/μ + y − x‖² + 2·error/μ ≤ σ²‖y − x‖². This is
/// the root of the ratio of its sides.
double error_ratio(const ProximalPoint& point, const Vector& x, double mu) {
  const auto& [y, s, error] = point;
  return std::sqrt((s / mu + y - x).squaredNorm() + 2 * error / mu) / (sigma * (y - x).norm());
}

/// Tells when explicit steps will not reach the zero. Both signs count from the last time that the
/// residual halved.
class Progress {
 public:
  Progress(double residual, double mu) : residual_(residual), mu_(mu) {}

  /// At a jump of T, μ grows without end. Otherwise the pace may be too slow for the iteration
  /// limit.
  bool is_hopeless(double residual, double mu) {
    if (residual < 0.5 * residual_) *this = Progress(residual, mu);
    return mu > max_growth * mu_ || ++steps_ > max_steps;
  }

 private:
  static constexpr double max_growth = 1e3;
  static constexpr int max_steps = 600;

  double residual_, mu_;
  int steps_ = 0;
};

}  // namespace

Status run_proximal_point(ZeroSearch& search, Vector& x, bool is_impatient, Monitor& monitor) {
  auto here = search.sample(x);
  if (!here) return Status::evaluation_failed;
  if (search.accepts(*here, infinity)) return Status::solved;
  search.show(x, here->s);
  double mu = here->s.norm() / std::max(x.norm(), 1.0);
  Progress progress(infinity, mu);

  for (int rejections = 0;;) {
    monitor.before_step();
    const auto point = search.resolve(x, here->s, mu);
    if (point && search.accepts(*point, (point->y - x).norm())) return Status::solved;
    if (point && point->y == x) return Status::stalled;
    const double ratio = point ? error_ratio(*point, x, mu) : infinity;
    if (ratio > 1) {
      if (++rejections == max_rejections)
        return point ? Status::stalled : Status::evaluation_failed;
      mu *= std::min(1.2 * ratio, 10.0);
      continue;
    }

    // Project x on the half-space sᵀ(z − y) ≤ error, which holds every zero.
    const auto& [y, s, error] = *point;
    x = search.clipped(x - (s.dot(x - y) - error) / s.squaredNorm() * s);
    if (!search.step_to(x, s)) return Status::infeasible;
    if (is_impatient && progress.is_hopeless(s.norm(), mu)) return Status::stalled;
    rejections = 0;
    mu *= std::clamp(1.2 * ratio, 0.5, 1.0);
    if (!search.has_resolvent()) here = search.sample(x);
    if (!here) return Status::evaluation_failed;
  }
}

}  // namespace talweg::detail
