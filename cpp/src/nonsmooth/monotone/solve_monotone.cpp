#include "nonsmooth/monotone/zero_search.hpp"
#include "support/validation.hpp"

namespace talweg {

Result solve_monotone(const MonotoneProblem& problem, const Vector& x0,
                      const MonotoneOptions& options) {
  using namespace detail;
  require_valid(options);
  require_finite(x0, "x0");
  if (x0.size() == 0) reject("x0 must have at least one entry");
  if (!problem.element) reject("the problem has no operator");
  Vector lb(x0.size());
  Vector ub(x0.size());
  expand_bounds(problem.lb, problem.ub, {.owner = "bounds", .lower = "lb", .upper = "ub"}, lb, ub);
  if (problem.resolvent && (lb.maxCoeff() > -infinity || ub.minCoeff() < infinity))
    reject("bounds cannot go with a resolvent; let the resolvent keep them");

  constexpr Index max_iterations = 20000;
  Monitor monitor(options, max_iterations);
  const bool is_bundle = options.method == MonotoneMethod::bundle;
  const bool may_switch = options.method == MonotoneMethod::automatic && !problem.resolvent;
  monitor.begin(is_bundle ? "bundle" : "proximal", x0.size(), 0);
  ZeroSearch search(problem, x0, std::move(lb), std::move(ub), options.tolerance, monitor);
  Vector x = search.clipped(x0);
  try {
    const CheckpointScope scope = monitor.checkpoint_scope();
    if (!is_bundle) {
      const Status status = run_proximal_point(search, x, may_switch, monitor);
      if (status != Status::stalled || !may_switch) return search.finish(status);
      monitor.begin("bundle", x0.size(), 0);
    }
    return search.finish(run_monotone_bundle(search, x, monitor));
  } catch (const Interruption& interruption) {
    return search.finish(interruption.status);
  }
}

}  // namespace talweg
