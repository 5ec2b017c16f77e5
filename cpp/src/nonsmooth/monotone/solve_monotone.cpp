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
  const bool is_proximal = options.method == MonotoneMethod::automatic
                               ? bool(problem.resolvent)
                               : options.method == MonotoneMethod::proximal;

  constexpr Index max_iterations = 20000;
  Monitor monitor(options, max_iterations);
  monitor.begin(is_proximal ? "proximal" : "bundle", x0.size(), 0);
  ZeroSearch search(problem, x0, options.tolerance, monitor);
  try {
    const CheckpointScope scope = monitor.checkpoint_scope();
    return search.finish(is_proximal ? run_proximal_point(search, x0, monitor)
                                     : run_monotone_bundle(search, x0, monitor));
  } catch (const Interruption& interruption) {
    return search.finish(interruption.status);
  }
}

}  // namespace talweg
