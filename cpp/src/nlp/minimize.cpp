#include <talweg/minimize.hpp>

#include "nlp/default_method.hpp"
#include "nlp/method_table.hpp"
#include "nlp/scaling/rescaled_problem.hpp"
#include "support/arrays.hpp"
#include "support/validation.hpp"

namespace talweg {
namespace detail {
namespace {

// An iteration without constraints is cheap, and a curved valley takes thousands.
constexpr Index max_constrained_iterations = 5000;
constexpr Index max_unconstrained_iterations = 15000;

Outcome run(const Problem& problem, const MinimizeOptions& options, const Start& start,
            Monitor& monitor) {
  Evaluator evaluator(problem, start.x, options, monitor);
  if (options.x_scale.size() > 0) evaluator.functions().set_lengths(options.x_scale);
  require_fitting_problem(options, evaluator.bounds());

  Point point = evaluator.make_point();
  Termination termination(evaluator, options, point, start);
  Methods methods(termination, point, options);
  const bool is_default = options.method == Method::automatic;
  const Method first = is_default ? first_choice(evaluator.functions()) : options.method;
  methods.begin(first);
  Outcome outcome = termination.run(point, [&] {
    return is_default ? run_default(methods, termination, point, first) : methods.run(first);
  });
  if (Result* result = std::get_if<Result>(&outcome)) {
    methods.add_estimates(*result);
    monitor.units().restore(*result);
  }
  return outcome;
}

Outcome run_scaled(const Problem& problem, const MinimizeOptions& options, const Start& start,
                   Monitor& monitor) {
  monitor.set_units(start.scales);
  if (start.scales.size() == 0) return run(problem, options, start, monitor);
  const RescaledProblem scaled(problem, options, start.scales);
  return run(scaled.problem(), scaled.options(), start, monitor);
}

Start first_start(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  Start start{.x = x0, .fallback_x = x0, .scales = {}};
  if (options.x_scale.size() == 0) return start;
  Bounds::of_variables(x0, problem.lb, problem.ub);  // checks them as the user gave them
  start.scales = expand_scales(options.x_scale, x0.size()).unaryExpr(&power_of_two_below);
  start.fallback_x = start.x = x0.cwiseQuotient(start.scales);
  return start;
}

}  // namespace
}  // namespace detail

Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  using namespace detail;
  require_valid(options);
  require_fitting_options(options);
  Monitor monitor(options, problem.constraints.empty() ? max_unconstrained_iterations
                                                       : max_constrained_iterations);
  require_valid_scales(options);
  Outcome outcome = first_start(problem, x0, options);
  while (const Start* start = std::get_if<Start>(&outcome))
    outcome = run_scaled(problem, options, *start, monitor);
  return std::get<Result>(std::move(outcome));
}

}  // namespace talweg
