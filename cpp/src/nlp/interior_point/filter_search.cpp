#include "nlp/interior_point/filter_search.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

constexpr int max_second_order_corrections = 4;
constexpr int shortened_steps_before_watch = 10;
constexpr int max_watched_steps = 3;
// An old pair in the filter can block progress for a long time, so this many tiny steps in a row
// reset the filter.
constexpr int max_tiny_steps = 5;
constexpr int max_filter_resets = 5;
constexpr Index max_idle_steps = 8;
// A jam is so many steps that each keep this fraction of a clear violation, with such multipliers.
constexpr int max_jammed_steps = 5;
constexpr double jammed_fraction = 0.95;
constexpr double clear_violation = 1e-4;
constexpr double exploding_multiplier = 1e6;

}  // namespace

FilterSearch::FilterSearch(Termination& termination, const BarrierProblem& problem,
                           BarrierStep& newton, BarrierHessian& hessian, Point& point,
                           BarrierPoint& at)
    : termination_(termination),
      problem_(problem),
      newton_(newton),
      hessian_(hessian),
      point_(point),
      at_(at),
      next_(point),
      filter_(filter_pair(point, at.v, r_).theta),
      progress_(max_idle_steps) {}

bool FilterSearch::run(const BarrierPoint& step, double mu, double error) {
  mu_ = mu;
  error_ = error;
  if (watch_) return watch(step);
  const Baseline base = baseline(step);
  if (shortened_steps_ < shortened_steps_before_watch) return backtrack(step, base, base.longest);
  watch_ = Watch{.point = point_, .at = at_, .step = step, .base = base};
  return watch(step);
}

FilterPair FilterSearch::measure(double mu) {
  mu_ = mu;
  return filter_pair(point_, at_.v, r_);
}

bool FilterSearch::is_jammed() const {
  return jammed_steps_ >= max_jammed_steps && max_norm(at_.y) > exploding_multiplier;
}

void FilterSearch::restart() {
  progress_.restart();
  watch_.reset();
  jammed_steps_ = 0;
}

void FilterSearch::begin_new_problem() {
  filter_.clear();
  watch_.reset();
  progress_ = Progress(max_idle_steps);
}

/// θ = ‖r‖₁ and φ. Sets `r` too.
FilterPair FilterSearch::filter_pair(const Point& point, const Vector& v, Vector& r) const {
  problem_.residual(point, v, r);
  // Where v is just beyond a bound, f goes on along its slope, as the step assumes.
  const double f = point.f() + point_.gradient().dot(v.head(problem_.n()) - point.x);
  return {r.lpNorm<1>(), problem_.objective_scale() * f + mu_ * problem_.barrier(v)};
}

FilterSearch::Baseline FilterSearch::baseline(const BarrierPoint& step) {
  const FilterPair at = filter_pair(point_, at_.v, r_);
  const FilterPair noise{
      point_.row_noise().dot(problem_.row_scales()),
      2 * problem_.objective_scale() * point_.noise[0] + 10 * epsilon * std::abs(at.phi)};
  return {.at = at,
          .noise = noise,
          .slope = newton_.phi_gradient().dot(step.v),
          .longest = longest_step(step)};
}

double FilterSearch::longest_step(const BarrierPoint& step) const {
  return problem_.max_primal_step(at_.v, step.v, fraction_to_boundary(mu_));
}

bool FilterSearch::backtrack(const BarrierPoint& step, const Baseline& base, double first_alpha) {
  const double min_alpha = std::min(first_alpha, filter_.min_alpha(base.at, base.slope));
  for (double alpha = first_alpha; alpha >= min_alpha && alpha > 0; alpha *= 0.5) {
    const std::optional<FilterPair> trial = try_step(step, alpha);
    if (!trial) continue;
    const bool was_shortened = alpha < base.longest;
    if (accept(base, *trial, alpha)) {
      take(step, alpha, was_shortened);
      return true;
    }
    if (was_shortened || trial->theta < base.at.theta) continue;
    if (second_order_correction(base, trial->theta)) return true;
  }
  return false;
}

/// The curvature of the rows has raised the violation to `theta` at the longest step α. So solve
/// again with the same factors, for the residual α·r + r(trial).
bool FilterSearch::second_order_correction(const Baseline& base, double theta) {
  Vector corrected_r = base.longest * r_ + next_r_;
  for (int count = 0; count < max_second_order_corrections; ++count) {
    newton_.solve(at_, corrected_r, mu_, corrected_);
    const double length = longest_step(corrected_);
    const std::optional<FilterPair> trial = try_step(corrected_, length);
    if (!trial) return false;
    if (accept(base, *trial, base.longest)) {
      take(corrected_, length, false);
      return true;
    }
    if (trial->theta > 0.99 * theta) return false;
    theta = trial->theta;
    corrected_r = length * corrected_r + next_r_;
  }
  return false;
}

bool FilterSearch::watch(const BarrierPoint& step) {
  Watch& began = watch_.value();
  const double longest = longest_step(step);
  const std::optional<FilterPair> trial = try_step(step, longest);
  const bool is_accepted = trial && accept(began.base, *trial, began.base.longest);
  if (is_accepted ||
      (trial && ++began.steps <= max_watched_steps && termination_.differentiate(next_))) {
    termination_.monitor().note("watchdog");
    if (is_accepted) watch_.reset();
    take(step, longest, false);
    return true;
  }
  Watch back = std::move(began);
  watch_.reset();
  shortened_steps_ = 0;
  point_.swap(back.point);
  at_ = std::move(back.at);
  problem_.residual(point_, at_.v, r_);
  return backtrack(back.step, back.base, 0.5 * back.base.longest);
}

std::optional<FilterPair> FilterSearch::try_step(const BarrierPoint& step, double alpha) {
  next_v_ = at_.v + alpha * step.v;
  next_.x = next_v_.head(problem_.n());
  if (!termination_.evaluate(next_)) return std::nullopt;
  return filter_pair(next_, next_v_, next_r_);
}

/// Applies the filter to the last trial. One that passes is differentiated, and its progress
/// recorded.
bool FilterSearch::accept(const Baseline& base, FilterPair trial, double alpha) {
  const auto& [at, noise, slope, longest] = base;
  if (!filter_.accept(at, trial, alpha, slope, noise) || !termination_.differentiate(next_))
    return false;
  const double gain =
      std::max((at.phi - trial.phi) / noise.phi, (at.theta - trial.theta) / (noise.theta + 1e-300));
  progress_.record({.decrease = std::isnan(gain) ? 0 : gain, .noise = 1}, error_);
  tiny_steps_ = alpha < 0.01 * longest ? tiny_steps_ + 1 : 0;
  const bool is_jammed =
      trial.theta > jammed_fraction * at.theta && max_norm(next_r_) > clear_violation;
  jammed_steps_ = is_jammed ? jammed_steps_ + 1 : 0;
  newton_.observe_search(alpha / longest);
  return true;
}

void FilterSearch::take(const BarrierPoint& step, double alpha, bool was_shortened) {
  shortened_steps_ = was_shortened ? shortened_steps_ + 1 : 0;
  at_.v.swap(next_v_);
  at_.y += alpha * step.y;
  problem_.update_z(at_, step, fraction_to_boundary(mu_), mu_);
  hessian_.update(point_, next_, problem_.objective_scale(), problem_.row_weights(at_.y),
                  was_shortened);
  termination_.advance(point_, next_);
  if (tiny_steps_ >= max_tiny_steps && filter_resets_++ < max_filter_resets) {
    filter_.clear();
    tiny_steps_ = 0;
  }
}

}  // namespace talweg::detail
