#include "core/supervisor.hpp"

#include <cmath>
#include <utility>

#include "core/messages.hpp"
#include "core/probing.hpp"
#include "core/shrunk_variables.hpp"

namespace talweg::detail {

Supervisor::Supervisor(Evaluator& evaluator, Monitor& monitor, const SmoothOptions& options,
                       const Point& start, const Restatement& statement)
    : evaluator_(evaluator),
      monitor_(monitor),
      statement_(statement),
      check_(evaluator, options.tolerance),
      best_(evaluator.limits(), start),
      runaway_(evaluator.limits()),
      checks_derivatives_(options.check_derivatives) {
  if (statement.values.size() == 0) return;
  Point known = start;
  known.values = statement.values;
  best_.offer_values(known);
}

// ---- During the solve

Order Supervisor::review(Point& point, const Vector& multipliers, Activity activity) {
  show(point, multipliers, activity);
  return give_order(point);
}

Order Supervisor::review(Point& point, const Vector& multipliers, const Veto& veto) {
  if (check_.assess(point, multipliers).is_optimal && veto(point)) check_.overrule();
  publish(point);
  return give_order(point);
}

Order Supervisor::give_order(Point& point) {
  const Assessment& found = check_.assessment();
  if (found.needs_sharper_derivatives && sharpen(point)) return Order::redo;
  if (found.is_polished) {
    // Differences of a noisy function can vanish anywhere.
    const bool is_noisier = evaluator_.differences().are_needed() && measure_noise(point);
    return is_noisier ? Order::redo : Order::finish;
  }
  if (runaway_.has_happened(point, found.distance)) return Order::finish;
  monitor_.before_step();
  return Order::step;
}

const Assessment& Supervisor::show(const Point& point, const Vector& multipliers,
                                   Activity activity) {
  check_.assess(point, multipliers, activity);
  publish(point);
  return check_.assessment();
}

void Supervisor::publish(const Point& point) {
  last_shown_ = monitor_.iterations();
  best_.offer(point, check_);
  const bool has_f = !evaluator_.functions().withholds_objective();
  monitor_.record(point.x, has_f ? point.f() : not_a_number, check_.assessment().kkt);
}

bool Supervisor::admit_objective(Point& point) {
  monitor_.before_step();
  Functions& functions = evaluator_.functions();
  functions.withhold_objective(false);
  evaluator_.forget_noise();
  best_.give_way();
  if (!evaluate(point) || !differentiate(point)) {
    functions.withhold_objective(true);
    return false;
  }
  check_.forget_curvature();
  note_start(point);
  monitor_.count_step();
  if (checks_derivatives_ && find_wrong_derivative(functions, point)) throw Breakdown();
  return true;
}

bool Supervisor::has_cheap_gradient() const { return !evaluator_.differences().are_needed(); }

bool Supervisor::differentiate(Point& trial) {
  try {
    return evaluator_.differentiate(trial);
  } catch (const Interruption&) {
    best_.offer_values(trial);
    throw;
  }
}

void Supervisor::advance(Point& point, Point& next) {
  check_.observe_step(point, next);
  point.swap(next);
  monitor_.count_step();
}

bool Supervisor::jump(Point& point, const Vector& x) {
  monitor_.before_step();
  Point next = evaluator_.make_point();
  next.x = x;
  if (!evaluate(next) || !differentiate(next)) return false;
  check_.forget_curvature();
  probed_x_.resize(0);
  point = std::move(next);
  monitor_.count_step();
  return true;
}

bool Supervisor::investigate(Point& point) {
  const bool is_forward = evaluator_.differences().stage(point) == Differences::Stage::forward;
  if (is_forward && sharpen(point)) return true;
  return (check_.assessment().is_feasible && probe_curvature(point)) || measure_noise(point) ||
         sharpen(point);
}

bool Supervisor::start(Point& point) {
  if (!try_starts(limits(), point.x, [&] { return evaluate(point) && differentiate(point); }))
    return false;
  note_start(point);
  return true;
}

void Supervisor::look_for_better_units(const Point& point) {
  if (statement_.changes_left == 0) return;
  adopt_units(point, find_better_units(limits(), point, probe_near(point), !has_cheap_gradient()));
}

void Supervisor::look_for_shrunk_variables(const Point& point) {
  if (statement_.changes_left == 0 || !has_tiny_variable(point)) return;
  const Arrival arrival{.has_passed = best_.assessment().is_optimal,
                        .multipliers = best_.multipliers(),
                        .bound_multipliers = best_.bound_multipliers(),
                        .curvature = has_cheap_gradient() ? check_.steepest_curvature() : infinity,
                        .objective_terms_at_start = start_terms_};
  adopt_units(point, find_shrunk_units(limits(), point, arrival, probe_near(point)));
}

Evaluate Supervisor::probe_near(const Point& point) {
  return [this, &point](const Vector& x, Vector& values) {
    best_.offer_values(point);
    evaluator_.functions().evaluate(x, values);
  };
}

/// Starts again from the point, unless `better` is empty.
void Supervisor::adopt_units(const Point& point, const Vector& better) {
  if (better.size() > 0)
    restate(point, monitor_.units().point(better), statement_.changes_left - 1);
}

void Supervisor::restate(const Point& point, const Vector& units, int changes_left) const {
  monitor_.note(units.size() > 0 ? "variables rescaled" : "original units");
  Restatement next(monitor_.units().point(point.x));
  if (units.size() > 0) next.x.array() /= units.array();
  next.units = units;
  if (!evaluator_.functions().withholds_objective()) next.values = point.values;
  next.changes_left = changes_left;
  throw Restatement(std::move(next));
}

void Supervisor::note_start(const Point& point) {
  start_terms_ = objective_terms(point);
  runaway_.start_at(point);
}

std::optional<Result> Supervisor::check_derivatives(Point& point) {
  if (!checks_derivatives_) return std::nullopt;
  best_.offer_values(point);
  evaluator_.measure_noise(point);
  auto wrong = find_wrong_derivative(evaluator_.functions(), point);
  if (!wrong) wrong = find_wrong_hessian(evaluator_, point);
  if (!wrong) return std::nullopt;
  return verdict(Status::stalled, explain_wrong_derivative(*wrong));
}

bool Supervisor::sharpen(Point& point) {
  const Differences& differences = evaluator_.differences();
  if (!differences.are_needed()) return false;
  const bool is_forward = differences.stage(point) == Differences::Stage::forward;
  if (!is_forward) measure_noise(point);
  if (!evaluator_.sharpen(point, check_.weights())) return false;
  monitor_.note(is_forward ? "central differences" : "fitted difference steps");
  return true;
}

bool Supervisor::measure_noise(Point& point) {
  if (!evaluator_.measure_noise(point)) return false;
  check_.forget_curvature();  // it may have been noise
  probed_x_.resize(0);
  monitor_.note("noise measured");
  return true;
}

/// A solver that lands exactly on a minimum, or starts there, has taken no short step from which
/// the test could learn the curvature. This takes one, along the residual.
bool Supervisor::probe_curvature(const Point& point) {
  if (point.is_near(probed_x_, 1e-4) && check_.knows_curvature()) return false;
  if (probed_x_.size() > 0 && probed_x_ == point.x) return false;
  probed_x_ = point.x;

  Vector direction = -check_.residual(point).cwiseProduct(point.size).cwiseProduct(point.size);
  if (max_norm(direction) == 0) direction = generic_step(evaluator_.limits(), point, 1);
  if (max_norm(direction) == 0) return false;
  direction /= point.relative_length(direction);

  Point probe = evaluator_.make_point();
  for (const double length : {1e-5, 1e-3, 0.05}) {
    probe.x = point.x + evaluator_.functions().kept_inside(point, length * direction);
    if (!evaluator_.evaluate(probe) || !evaluator_.differentiate(probe)) break;
    check_.observe_step(probe, point);
    if (check_.knows_curvature()) break;
  }
  return true;
}

// ---- The verdict

Result Supervisor::conclude(Point& point, Stop stop) {
  if (statement_.units.size() > 0 && has_left_units(statement_.units, point, start_terms_))
    restate(point, {}, std::max(statement_.changes_left - 1, 0));
  const Functions& functions = evaluator_.functions();
  if (stop == Stop::finished && !check_.assessment().is_optimal) {
    best_.take(point, check_);
    const Vector x = monitor_.units().point(point.x);
    if (runaway_.keeps_falling(point))
      return verdict(Status::unbounded, explain_unbounded(x, point.f()));
    return verdict(Status::stalled, explain_no_minimum(x, point.f()));
  }

  if (best_.assessment().is_optimal) {
    if (return_to_best(point)) {
      look_for_shrunk_variables(point);
      if (const auto wrong = audit(point))
        return verdict(Status::stalled, explain_wrong_derivative(*wrong));
    }
    return verdict(Status::solved, explain_solved(best_.assessment().kkt, remark_));
  }

  const bool is_best = best_.is_nearly_feasible() && point.is_near(best_.x(), 1e-6);
  if (is_best && !functions.withholds_objective()) look_for_shrunk_variables(point);

  if (const auto wrong = find_wrong_derivative(evaluator_.functions(), point)) {
    return verdict(Status::stalled, explain_wrong_derivative(*wrong));
  }
  if (stop == Stop::least_violation && !best_.is_nearly_feasible()) {
    best_.take(point, check_);
    return verdict(Status::infeasible, explain_infeasible(functions, check_, point));
  }
  if (advice_.empty())
    advice_ = guess_cause_of_stall(best_.assessment(), point, check_.multipliers());
  return verdict(Status::stalled, explain_stall(best_.assessment().kkt, advice_));
}

bool Supervisor::return_to_best(Point& point) {
  if (point.x == best_.x()) return true;
  point.x = best_.x();
  return evaluator_.evaluate(point) && evaluator_.differentiate(point);
}

/// The test trusts the user's derivatives, and a wrong gradient can vanish at a wrong point.
std::optional<WrongDerivative> Supervisor::audit(Point& point) {
  Vector weights(point.values.size());
  weights << 1, best_.multipliers().cwiseAbs();
  const double scale = best_.assessment().scale;
  Functions& functions = evaluator_.functions();
  if (passes_spot_check(functions, point, weights, scale)) return std::nullopt;
  evaluator_.measure_noise(point);
  return find_wrong_derivative(functions, point, weights, scale);
}

Result Supervisor::fail_at_start(const Point& point) {
  best_.offer_values(point);
  return verdict(Status::evaluation_failed, explain_bad_start(evaluator_.functions(), point));
}

Result Supervisor::interrupted(Interruption interruption) {
  return verdict(interruption.status, monitor_.explain(interruption));
}

Result Supervisor::verdict(Status status, std::string message) {
  Result result = best_.release();
  if (evaluator_.functions().withholds_objective()) {
    result.fun = not_a_number;
    result.jac.resize(0);
  }
  result.status = status;
  result.message = std::move(message);
  monitor_.finish(result);
  return result;
}

}  // namespace talweg::detail
