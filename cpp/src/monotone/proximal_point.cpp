#include <algorithm>
#include <cmath>

#include "monotone/zero_search.hpp"

namespace talweg::detail {

Status run_proximal_point(ZeroSearch& search, Vector x, Monitor& monitor) {
  constexpr double sigma = 0.5;
  constexpr int most_rejections = 60;

  auto here = search.sample(x);
  if (!here) return Status::evaluation_failed;
  if (search.accepts(*here, infinity)) return Status::solved;
  monitor.record(x, here->s.norm(), {.stationarity = max_norm(here->s), .feasibility = 0});
  double mu = here->s.norm() / std::max(x.norm(), 1.0);

  for (int rejections = 0;;) {
    monitor.before_step();
    const auto point = search.resolve(x, here->s, mu);
    double ratio = infinity;  // of the error to what the test allows
    if (point) {
      const auto& [y, s, error] = *point;
      if (search.accepts(*point, (y - x).norm())) return Status::solved;
      if (y == x) return Status::stalled;
      ratio = std::sqrt((s / mu + y - x).squaredNorm() + 2 * error / mu) / (sigma * (y - x).norm());
    }
    if (ratio > 1) {
      if (++rejections == most_rejections)
        return point ? Status::stalled : Status::evaluation_failed;
      mu *= std::min(1.2 * ratio, 10.0);
      continue;
    }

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
