#include "nonsmooth/subgradient.hpp"

#include <cassert>
#include <cmath>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr double geometric_ratio = 0.99;

}  // namespace

Status run_subgradient_method(Oracles& oracles, Sample point, double first_length,
                              const NonsmoothOptions& options, NonsmoothTermination& termination,
                              Monitor& monitor) {
  assert(options.formula != StepRule::polyak || options.target);
  const StepRule default_rule = options.target ? StepRule::polyak : StepRule::diminishing;
  const StepRule rule = options.formula == StepRule::automatic ? default_rule : options.formula;
  double best_f = point.f();
  for (double k = 1;; ++k) {
    const Vector subgradient = point.subgradients.col(0);
    const Vector projected = oracles.blocked(point.x, subgradient).select(0.0, subgradient);
    const double norm = projected.norm();
    if (point.f() <= best_f) termination.set_result(point);
    best_f = std::min(best_f, point.f());
    termination.show(point, {.stationarity = max_norm(projected), .feasibility = 0});

    const double excess = best_f - options.target.value_or(-infinity);
    const double resolution = termination.resolution(point);
    if (norm == 0) return point.f() <= best_f + resolution ? Status::solved : Status::not_convex;
    // A value well below the target shows that the target is not the minimum.
    if (excess <= resolution) return excess >= -resolution ? Status::solved : Status::stalled;

    double length = first_length;
    if (rule == StepRule::diminishing) length /= k;
    if (rule == StepRule::geometric) length *= std::pow(geometric_ratio, k - 1);
    if (rule == StepRule::polyak) length = (point.f() - *options.target) / norm;
    monitor.before_step();
    const Vector x =
        (point.x - length / norm * projected).cwiseMax(oracles.lb).cwiseMin(oracles.ub);
    if (x == point.x) return Status::stalled;
    point.x = x;
    if (!oracles.evaluate(point)) return Status::evaluation_failed;
    if (!point.feasibility_cuts.empty())
      reject(
          "the method `NonsmoothMethod::subgradient` takes no feasibility cuts; use "
          "`NonsmoothMethod::proximal_bundle`");
    monitor.count_step();
  }
}

}  // namespace talweg::detail
