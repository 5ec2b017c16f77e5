#include "nlp/termination/termination.hpp"

#include <cassert>
#include <cmath>

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/termination/messages.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

Start Start::at(const Vector& x, Vector scales) {
  Start start{.x = x, .fallback_x = {}, .scales = std::move(scales)};
  if (start.scales.size() > 0) start.x.array() /= start.scales.array();
  require_finite(start.x, "x0");
  start.fallback_x = start.x;
  start.first_size = std::max(1.0, max_norm(x));
  return start;
}

Termination::Termination(Evaluator& evaluator, const MinimizeOptions& options, const Point& point,
                         const Start& start, NewtonSystem& newton_system)
    : evaluator_(evaluator),
      monitor_(evaluator.monitor()),
      options_(options),
      start_(start),
      newton_system_(newton_system),
      weights_(Vector::Unit(1 + bounds().m(), 0)),
      first_slope_(start.objective_scale),
      best_(bounds(), point),
      divergence_(bounds()),
      first_f_(start.first_f) {
  criteria_.tolerance = std::max(options.tolerance, finest_tolerance);
  found_.multipliers.setZero(bounds().m());
  found_.bound_multipliers.setZero(bounds().n());
  if (start.best_values.size() == 0) return;
  Point known = point;
  known.x = start.best_x;
  known.values = start.best_values;
  best_.offer_values(known);
}

std::optional<Outcome> Termination::begin(Point& point) {
  const bool has_started =
      try_starts(bounds(), point.x, [&] { return evaluate(point) && differentiate(point); }) ||
      start_nearby(point);
  best_.offer_values(point);
  if (!has_started)
    return verdict(Status::evaluation_failed, explain_bad_start(evaluator_.model(), point));
  if (std::isnan(start_.first_f)) first_f_ = point.f();
  divergence_.start_at(point, first_f_);

  const bool has_scales = options_.x_scale.size() > 0 || start_.objective_scale > 0;
  if (start_.escapes + start_.rescalings == 0 && !has_scales) {
    if (const Vector factors = estimate_scales_at_start(evaluator_, point); factors.size() > 0)
      return restart_at(point, factors);
  }
  if (!options_.check_derivatives || monitor_.iterations() > 0) return std::nullopt;
  evaluator_.measure_noise(point);
  std::optional<std::string> wrong = check_derivatives(point, true);
  if (!wrong) wrong = check_hessian(point);
  if (wrong) return verdict(Status::stalled, *wrong);
  return std::nullopt;
}

/// A derivative may be infinite where the values are not, as that of a distance at 0. Such points
/// are isolated, so a random step leaves them.
bool Termination::start_nearby(Point& point) {
  if (!all_finite(point.values) || !has_cheap_gradient()) return false;
  Point moved = point;
  moved.x += random_step(bounds(), point.x, 1e-2 * bounds().lengths(point.x));
  if (!evaluate(moved) || !differentiate(moved)) return false;
  point.swap(moved);
  return true;
}

// ---- Each iterate

Action Termination::review(Point& point, const Vector& multipliers, const Veto& veto) {
  record(point, multipliers);
  const Action action = next_action(point);
  if (action != Action::finish || has_diverged_ || !veto || !veto(point)) return action;
  monitor_.before_step();
  return Action::step;
}

bool Termination::is_finished_at_start(Point& point) {
  if (!start_.is_warm()) return false;
  Action action = Action::redo;
  while (action == Action::redo) action = review(point, start_.multipliers.head(bounds().m()));
  return action == Action::finish;
}

const Assessment& Termination::record(const Point& point, const Vector& multipliers) {
  test_first_order(point, multipliers);
  last_recorded_ = monitor_.iterations();
  best_.offer(point, found_);
  monitor_.record(point.x, is_phase_one() ? not_a_number : point.f(), found_.kkt);
  return found_;
}

/// With s = ‖∇f∘ℓ‖∞ here and s₀ at the start, the objective's scale is
///
///     φ = min(max(s₀, s), max(1, min(s, |f|))),
///
/// which errs on the strict side: it exceeds 1 only where both s and |f| do.
void Termination::test_first_order(const Point& point, const Vector& multipliers) {
  criteria_.lengths = bounds().lengths(point.x);
  if (monitor_.scaling().is_active()) {
    const Vector user_units = monitor_.scaling().point(Vector::Ones(bounds().n()));
    criteria_.short_lengths = criteria_.lengths.cwiseMin(user_units.cwiseInverse());
  }
  const double slope = max_norm(point.gradient().cwiseProduct(criteria_.lengths));
  if (first_slope_ == 0) first_slope_ = slope;
  const double cap = std::max(1.0, std::min(slope, std::abs(point.f())));
  criteria_.objective_scale = options_.objective_scale.value_or(
      first_slope_ > 0 ? std::min(std::max(first_slope_, slope), cap) : 1);
  weights_.tail(bounds().m()) = multipliers.cwiseAbs();
  evaluator_.derivative_error(point, weights_, criteria_.gradient_errors);

  assess(bounds(), point, multipliers, criteria_, found_);
  if (monitor_.scaling().is_active())
    found_.kkt.stationarity = monitor_.scaling().gradient_norm(found_.residual);
  if (is_phase_one()) {
    found_.error = infinity;
    found_.is_nearly_converged = false;
  }
}

Action Termination::next_action(Point& point) {
  const FiniteDifferences& differences = evaluator_.differences();
  if (differences.are_needed()) {
    const bool is_forward = differences.stage(point) == FiniteDifferences::Stage::forward;
    if ((is_forward ? found_.is_nearly_converged : found_.passes()) && refine(point))
      return Action::redo;
  }
  if (is_converged(point)) return Action::finish;
  has_diverged_ = divergence_.has_happened(point);
  if (has_diverged_) return Action::finish;
  monitor_.before_step();
  return Action::step;
}

/// A method goes on, if it can, until the residuals are also small in the user's units.
bool Termination::is_converged(const Point& point) const {
  if (!found_.passes()) return false;
  const auto excess = bounds().violations(point.c()) - noise_margin * point.row_noise();
  if ((excess.array() > constraint_fraction * criteria_.tolerance).any()) return false;
  // A violation within the tolerance may still lower f by much, if the multipliers are large.
  const double gain = found_.multipliers.cwiseAbs().dot(excess.cwiseMax(0.0));
  if (gain > criteria_.resolution() * std::max(criteria_.objective_scale, std::abs(point.f())))
    return false;
  const VariableScaling& scaling = monitor_.scaling();
  if (!scaling.is_active()) return true;
  // With tiny variables f may be tiny too, so the duality gap must also be below √τ·|f|.
  if (found_.gap > criteria_.resolution() * std::abs(point.f())) return false;
  Vector residual = found_.residual.cwiseAbs();
  if (criteria_.gradient_errors.size() > 0) residual -= criteria_.gradient_errors;
  return constraint_fraction * scaling.gradient_norm(residual.cwiseMax(0.0)) <=
         criteria_.tolerance * std::max(1.0, scaling.gradient_norm(point.gradient()));
}

bool Termination::differentiate(Point& trial) {
  try {
    return evaluator_.differentiate(trial);
  } catch (const Interruption&) {
    best_.offer_values(trial);
    throw;
  }
}

void Termination::advance(Point& point, Point& next) {
  point.swap(next);
  monitor_.count_step();
}

bool Termination::begin_phase_two(Point& point) {
  assert(!is_phase_one());
  evaluator_.reset();
  best_.reset();
  if (!evaluate(point) || !differentiate(point)) return false;
  divergence_.start_at(point, point.f());
  monitor_.count_step();
  if (options_.check_derivatives && check_derivatives(point, true)) throw Breakdown();
  return true;
}

// ---- When a method is stuck

bool Termination::refine(Point& point) {
  const FiniteDifferences& differences = evaluator_.differences();
  if (!differences.are_needed()) return false;
  const FiniteDifferences::Stage stage = differences.stage(point);
  if (stage == FiniteDifferences::Stage::calibrated) return false;
  const bool is_forward = stage == FiniteDifferences::Stage::forward;
  measure_noise(point);
  evaluator_.refine(point, weights_, criteria_.tolerance * criteria_.objective_scale);
  monitor_.note(is_forward ? "central differences" : "fitted difference steps");
  return true;
}

bool Termination::measure_noise(Point& point, NoiseScale scale) {
  if (!evaluator_.measure_noise(point, scale)) return false;
  monitor_.note("noise measured");
  return true;
}

}  // namespace talweg::detail
