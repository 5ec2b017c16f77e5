#include "nlp/minimize.hpp"

#include "nlp/method_table.hpp"
#include "nlp/model/closure_model.hpp"
#include "nlp/scaling/scaled_model.hpp"
#include "nlp/sqp/feasible/feasible_set.hpp"
#include "support/validation.hpp"

namespace talweg {

Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  using namespace detail;
  require_valid(options);
  require_valid_for_method(options);
  require_valid_scales(options);
  // An iteration without constraints is cheap, and a curved valley takes thousands.
  Monitor monitor(options, problem.constraints.empty() ? 15000 : 5000);
  ClosureModel model(problem, x0, monitor);
  return NlpEngine(model, options, monitor).solve(x0);
}

namespace detail {

NlpEngine::NlpEngine(NlpModel& model, const MinimizeOptions& options, Monitor& monitor)
    : model_(model), options_(options), monitor_(monitor) {
  if (options.x_scale.size() > 0)
    given_lengths_ = expand_scales(options.x_scale, model.bounds().n());
  require_solvable_by_method(options, model.bounds());
}

Result NlpEngine::solve(const Vector& x0) {
  Start first{.x = x0, .fallback_x = {}, .scales = given_lengths_.unaryExpr(&power_of_two_below)};
  if (first.scales.size() > 0) first.x.array() /= first.scales.array();
  require_finite(first.x, "x0");
  first.fallback_x = first.x;

  Outcome outcome = std::move(first);
  while (const Start* start = std::get_if<Start>(&outcome)) outcome = run_scaled(*start);
  return std::get<Result>(std::move(outcome));
}

Outcome NlpEngine::run_scaled(const Start& start) {
  monitor_.set_scales(start.scales);
  if (start.scales.size() == 0) return run(model_, options_, start);
  ScaledModel scaled(model_, start.scales, given_lengths_);
  return run(scaled, scaled.scale(options_), start);
}

Outcome NlpEngine::run(NlpModel& model, const SmoothOptions& scaled_options, const Start& start) {
  const bool is_default = options_.method == Method::automatic;
  const Method first = is_default ? first_choice(model) : options_.method;
  std::optional<GuardedModel> guarded;  // calls f at feasible points only
  if (first == Method::feasible_sqp) guarded.emplace(model);

  Evaluator evaluator(guarded ? *guarded : model, start.x, scaled_options, monitor_);
  Point point = evaluator.make_point();
  Termination termination(evaluator, options_, point, start);
  Methods methods(termination, point, options_, workspace_);
  methods.begin(first);
  Outcome outcome = termination.run(point, [&] {
    return is_default ? run_default(methods, termination, point, first) : methods.run(first);
  });
  if (Result* result = std::get_if<Result>(&outcome)) {
    methods.add_inverse_hessian(*result);
    monitor_.scaling().restore(*result);
  }
  return outcome;
}

}  // namespace detail
}  // namespace talweg
