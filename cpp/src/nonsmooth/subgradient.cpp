#include "nonsmooth/subgradient.hpp"

#include <cmath>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr double geometric_ratio = 0.99;

}  // namespace

Status run_subgradient_method(Oracles& oracles, Sample point, double first_length,
                              const NonsmoothOptions& options, NonsmoothTermination& termination,
                              Monitor& monitor) {
  const StepRule usual_rule = options.target ? StepRule::polyak : StepRule::diminishing;
  const StepRule rule = options.formula == StepRule::automatic ? usual_rule : options.formula;
  double record = point.f();
  for (double k = 1;; ++k) {
    const Vector whole = point.subgradients.col(0);
    const Vector slope = oracles.held(point.x, whole).select(0.0, whole);
    const double norm = slope.norm();
    if (point.f() <= record) termination.take(point);
    record = std::min(record, point.f());
    termination.show(point, {.stationarity = max_norm(slope), .feasibility = 0});

    const double excess = record - options.target.value_or(-infinity);
    const double resolution = termination.resolution(point);
    if (norm == 0) return point.f() <= record + resolution ? Status::solved : Status::not_convex;
    // A value well below the target shows that it was not the least.
    if (excess <= resolution) return excess >= -resolution ? Status::solved : Status::stalled;

    double length = first_length;
    if (rule == StepRule::diminishing) length /= k;
    if (rule == StepRule::geometric) length *= std::pow(geometric_ratio, k - 1);
    if (rule == StepRule::polyak) length = (point.f() - *options.target) / norm;
    monitor.before_step();
    const Vector x = (point.x - length / norm * slope).cwiseMax(oracles.lb).cwiseMin(oracles.ub);
    if (x == point.x) return Status::stalled;
    point.x = x;
    if (!oracles.evaluate(point)) return Status::evaluation_failed;
    if (!point.feasibility_cuts.empty())
      reject("the method subgradient takes no feasibility cuts; use proximal-bundle");
    monitor.count_step();
  }
}

}  // namespace talweg::detail
