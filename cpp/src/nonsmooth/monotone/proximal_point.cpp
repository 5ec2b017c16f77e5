#include "nonsmooth/monotone/proximal_point.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double sigma = 0.5;
constexpr int max_rejections = 60;

/// How far the point is from solving s + μ(y − x) = 0, over what the test allows.
double error_ratio(const ProximalPoint& point, const Vector& x, double mu) {
  const auto& [y, s, error] = point;
  return std::sqrt((s / mu + y - x).squaredNorm() + 2 * error / mu) / (sigma * (y - x).norm());
}

}  // namespace

Status run_proximal_point(ZeroSearch& search, Vector x, Monitor& monitor) {
  auto here = search.sample(x);
  if (!here) return Status::evaluation_failed;
  if (search.accepts(*here, infinity)) return Status::solved;
  search.show(x, here->s);
  double mu = here->s.norm() / std::max(x.norm(), 1.0);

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

    // The projection on the half-space that the point confines the zeros to.
    const auto& [y, s, error] = *point;
    x -= (s.dot(x - y) - error) / s.squaredNorm() * s;
    if (!search.step_to(x, s)) return Status::infeasible;
    rejections = 0;
    mu *= std::clamp(1.2 * ratio, 0.5, 1.0);
    if (!search.has_resolvent()) here = search.sample(x);
    if (!here) return Status::evaluation_failed;
  }
}

}  // namespace talweg::detail
