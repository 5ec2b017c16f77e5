#include "nlp/minimize.hpp"

#include "nlp/method_table.hpp"
#include "nlp/scaling/scaled_model.hpp"
#include "nlp/sensitivity.hpp"
#include "nlp/sqp/feasible/feasible_set.hpp"
#include "support/validation.hpp"

namespace talweg {

Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  return detail::minimize(detail::StatedProblem(problem), x0, options);
}

namespace detail {
namespace {

Result* result_in(Outcome& outcome) {
  Start* start = std::get_if<Start>(&outcome);
  if (start == nullptr) return &std::get<Result>(outcome);
  return start->doubted ? &*start->doubted : nullptr;
}

/// Whether a later run has found a point that is as feasible, and lower.
bool refutes(const Result& later, const Result& doubted, double tolerance) {
  const bool is_feasible =
      later.success() ||
      later.kkt.feasibility <= doubted.kkt.feasibility + constraint_fraction * tolerance;
  return is_feasible &&
         later.fun < doubted.fun - tolerance * doubted.scales.value().objective_scale;
}

}  // namespace

Result minimize(const StatedProblem& problem, const Vector& x0, const MinimizeOptions& options) {
  Monitor monitor = problem.make_monitor(options);
  const std::optional<NlpWarmStart> warm =
      options.warm_start ? NlpWarmStart::of(*options.warm_start) : problem.own_warm_start(x0);
  if (warm) warm->require_variables(x0.size());
  const Vector& x = warm ? warm->x : x0;
  const auto model = problem.make_model(x, monitor, options);
  if (warm) warm->require_rows(model->bounds().m());
  Workspace workspace;
  return NlpEngine(*model, options, monitor, workspace).solve(x, warm);
}

NlpEngine::NlpEngine(NlpModel& model, const MinimizeOptions& options, Monitor& monitor,
                     Workspace& workspace)
    : model_(model), options_(options), monitor_(monitor), workspace_(workspace) {
  if (options.x_scale.size() > 0)
    given_lengths_ = expand_scales(options.x_scale, model.bounds().n());
  require_solvable_by_method(options, model.bounds());
  if (options.covariance) require_dense_size(model.bounds().n(), 0, "; leave out the covariance");
  if (workspace.outlasts_solve) workspace.barrier.keep();
}

Result NlpEngine::solve(const Vector& x0, const std::optional<NlpWarmStart>& warm) {
  const Vector scales = given_lengths_.unaryExpr(&power_of_two_below);
  Result result =
      solve_from(warm ? warm->start_within(model_.bounds(), scales) : Start::at(x0, scales));
  if (warm && is_dead_end(result.status)) {
    monitor_.announce("The warm start led nowhere. Starting cold.");
    Start cold = Start::at(x0, scales);
    if (result.status != Status::evaluation_failed) {
      cold.best_x = Start::at(result.x, scales).x;
      cold.best_values.resize(1 + result.constraint_values.size());
      cold.best_values << result.fun, result.constraint_values;
    }
    Result second = solve_from(std::move(cold));
    // The rows are not infeasible if the warm start came far closer to them.
    const bool is_worse = second.status == Status::infeasible && result.status == Status::stalled &&
                          result.kkt.feasibility < 1e-3 * second.kkt.feasibility;
    if (!is_worse) result = std::move(second);
  }
  if (options_.covariance && result.success())
    add_covariance(model_, options_, monitor_, workspace_.barrier.newton_system, result);
  monitor_.finish(result);
  return result;
}

Result NlpEngine::solve_from(Start first) {
  Outcome outcome = std::move(first);
  std::optional<Result> doubted;
  while (Start* start = std::get_if<Start>(&outcome)) {
    if (start->doubted) doubted = std::exchange(start->doubted, std::nullopt);
    outcome = run_scaled(*start);
  }
  auto& last = std::get<Result>(outcome);
  return std::move(doubted && !refutes(last, *doubted, options_.tolerance) ? *doubted : last);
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
  Termination termination(evaluator, options_, point, start, workspace_.barrier.newton_system);
  Methods methods(termination, point, options_, workspace_);
  if (is_default && begins_with_newton(termination, first)) {
    methods.begin_newton_sqp();
  } else {
    methods.begin(first);
  }
  Outcome outcome = termination.run(point, [&] {
    if (termination.is_finished_at_start(point)) return Stop::finished;
    return is_default ? run_default(methods, termination, point, first) : methods.run(first);
  });
  if (Result* result = result_in(outcome)) {
    methods.add_inverse_hessian(*result);
    monitor_.scaling().restore(*result);
    if (workspace_.outlasts_solve && !result->success()) {
      last_iterate_.x = point.x;
      last_iterate_.multipliers = termination.assessment().multipliers;
      last_iterate_.bound_multipliers = termination.assessment().bound_multipliers;
      last_iterate_.scales = result->scales;
      monitor_.scaling().restore(last_iterate_);
    }
  }
  return outcome;
}

}  // namespace detail
}  // namespace talweg
