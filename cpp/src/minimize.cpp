#include <talweg/minimize.hpp>

#include "core/rescaled_problem.hpp"
#include "core/validation.hpp"
#include "default_method.hpp"
#include "method_rules.hpp"

namespace talweg {
namespace detail {
namespace {

// An iteration without constraints is cheap, and a curved valley takes thousands.
constexpr Index most_constrained_iterations = 5000;
constexpr Index most_unconstrained_iterations = 15000;

Result minimize_as_stated(const Problem& problem, const DifferenceOptions& differences,
                          const Restatement& start, const MinimizeOptions& options,
                          Monitor& monitor) {
  Evaluator evaluator(problem, start.x, differences, monitor);
  require_fitting_problem(options, evaluator.limits());

  Point point = evaluator.make_point();
  Supervisor supervisor(evaluator, monitor, options, point, start);
  Methods methods(supervisor, point, options);
  const bool is_default = options.method == Method::automatic;
  const Method first = is_default ? first_choice(evaluator.functions()) : options.method;
  methods.begin(first);
  Result result = supervisor.run(point, [&] {
    return is_default ? run_default(methods, supervisor, point, first) : methods.run(first);
  });
  methods.add_estimates(result);
  monitor.units().restore(result);
  return result;
}

}  // namespace
}  // namespace detail

Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  using namespace detail;
  require_valid(options);
  require_fitting_options(options);
  Monitor monitor(options, problem.constraints.empty() ? most_unconstrained_iterations
                                                       : most_constrained_iterations);
  for (Restatement start(x0);;) {
    try {
      monitor.set_units(start.units);
      if (start.units.size() == 0)
        return minimize_as_stated(problem, options.differences, start, options, monitor);
      const RescaledProblem rescaled(problem, options.differences, start.units);
      return minimize_as_stated(rescaled.problem(), rescaled.differences(), start, options,
                                monitor);
    } catch (Restatement& next) {
      start = std::move(next);
    }
  }
}

}  // namespace talweg
