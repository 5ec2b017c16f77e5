#include "nlp/interior_point/barrier_method.hpp"

#include <cmath>

#include "nlp/globalization/progress.hpp"
#include "nlp/interior_point/barrier_restoration.hpp"
#include "nlp/interior_point/filter.hpp"

namespace talweg::detail {
namespace {

constexpr double min_mu = 1e-20;
// A failed line search starts feasibility restoration only if ‖r‖∞ exceeds this.
constexpr double min_restoration_residual = 1e-7;
constexpr double max_restored_z = 1e3;
constexpr int max_second_order_corrections = 4;
constexpr int max_restorations = 50;
constexpr int max_remedies = 12;
// An old pair in the filter can block progress for a long time, so this many short steps in a row
// reset the filter.
constexpr int max_short_steps = 5;
constexpr int max_filter_resets = 5;
constexpr Index max_idle_steps = 8;
// A warm start has μ = this·residual², and at least a μ with which the termination test holds.
constexpr double warm_mu_fraction = 1e-2;
constexpr double min_warm_mu = 1e-9;

/// It is no step, and it stays put if the functions are not finite at x.
void move_to(Termination& termination, Point& point, const Vector& x) {
  if (x == point.x) return;
  Point moved = point;
  moved.x = x;
  if (termination.evaluate(moved) && termination.differentiate(moved)) point.swap(moved);
}

class BarrierMethod {
 public:
  BarrierMethod(Termination& termination, Point& point, BarrierHessian& hessian, double first_mu,
                BarrierWorkspace& workspace)
      : termination_(termination),
        point_(point),
        workspace_(workspace),
        problem_(termination.bounds(), point, termination.start().objective_scale),
        hessian_(hessian),
        newton_(problem_, workspace.newton_system),
        at_(problem_.start_at(point)),
        mu_(first_mu),
        next_(point),
        filter_(filter_pair(point, at_.v, r_).theta) {}

  Stop run() {
    hessian_.rescale(problem_.objective_scale());
    if (termination_.start().is_warm()) {
      warm_start(termination_.start().multipliers);
    } else {
      estimate_multipliers();
    }
    while (true) {
      const Action action = termination_.review(point_, user_multipliers());
      if (action == Action::finish) return Stop::finished;
      if (action == Action::redo) continue;

      newton_.linearize(point_, problem_.objective_scale());
      problem_.residual(point_, at_.v, r_);
      update_barrier_parameter();
      hessian_.move_to(termination_.evaluator().model(), point_, problem_.objective_scale(),
                       problem_.row_weights(at_.y));
      if (!progress_.is_stuck() && newton_.compute(hessian_, at_, r_, mu_, step_) && line_search())
        continue;
      if (const std::optional<Stop> stop = recover()) return *stop;
    }
  }

 private:
  /// Unscaled, and zero where the sign points to a bound that the row does not have.
  [[nodiscard]] Vector user_multipliers() const {
    const Bounds& bounds = termination_.bounds();
    const auto has_bound =
        (at_.y.array() > 0).select(bounds.upper, bounds.lower).array().isFinite();
    return has_bound.select(problem_.row_weights(at_.y) / problem_.objective_scale(), 0.0);
  }

  void estimate_multipliers() {
    newton_.linearize(point_, problem_.objective_scale());
    at_.y.setZero();
    at_.y = newton_.least_squares_multipliers(at_);
  }

  /// The further the start is from the new solution, the more constraints may enter or leave, and
  /// the further from its bounds the iterate must be to let them.
  void warm_start(const Vector& multipliers) {
    at_ = problem_.resume_at(point_, multipliers);
    newton_.linearize(point_, problem_.objective_scale());
    newton_.dual_residual(at_, dual_);
    problem_.residual(point_, at_.v, r_);
    const double residual = std::min(std::max(max_norm(dual_), max_norm(r_)), 1.0);
    mu_ = std::clamp(warm_mu_fraction * residual * residual, min_warm_mu, mu_);
    problem_.center(at_, mu_);
    move_to(termination_, point_, at_.v.head(problem_.n()));
    at_.v.head(problem_.n()) = point_.x;
  }

  /// θ = ‖r‖₁ and φ. Sets `r` too.
  FilterPair filter_pair(const Point& point, const Vector& v, Vector& r) const {
    problem_.residual(point, v, r);
    return {r.lpNorm<1>(), problem_.objective_scale() * point.f() + mu_ * problem_.barrier(v)};
  }

  // ---- The barrier parameter

  /// The Fiacco–McCormick update: lowers μ for as long as the barrier problem's error is ≤ 10μ.
  void update_barrier_parameter() {
    newton_.dual_residual(at_, dual_);
    // The scaling s_d of Wächter and Biegler: the dual residual grows with the multipliers.
    const double mean =
        (at_.y.lpNorm<1>() + at_.lower_z.sum() + at_.upper_z.sum()) / double(at_.v.size());
    const double dual_scale = std::max(1.0, mean / 100);
    const double residual = std::max(max_norm(dual_) / dual_scale, max_norm(r_));
    const auto error = [&] {
      return std::max(residual, problem_.complementarity(at_, mu_) / dual_scale);
    };
    // An error below 1e-11 is rounding. From 1e-10 down, μ falls at most once an iteration, until
    // the termination test holds.
    while (error() <= std::max(10 * mu_, 1e-11) && decrease_mu() && mu_ > 1e-10) {
    }
    error_ = error();
  }

  bool decrease_mu() {
    if (mu_ <= min_mu) return false;
    mu_ = std::max(std::min(0.2 * mu_, std::pow(mu_, 1.5)), 1e-3 * mu_);
    filter_.clear();
    progress_ = Progress(max_idle_steps);
    return true;
  }

  // ---- The filter line search

  /// What the trials of a line search are compared with.
  struct Baseline {
    FilterPair at, noise;
    double slope;    // of φ
    double longest;  // the step that the fraction-to-boundary rule allows
  };

  /// τ of the fraction-to-boundary rule. It tends to 1 as μ falls, for fast local convergence.
  [[nodiscard]] double fraction_to_boundary() const {
    return std::max(0.99, 1 - std::max(mu_, 1e-8));
  }

  Baseline baseline() {
    const FilterPair at = filter_pair(point_, at_.v, r_);
    const FilterPair noise{
        point_.row_noise().dot(problem_.row_scales()),
        2 * problem_.objective_scale() * point_.noise[0] + 10 * epsilon * std::abs(at.phi)};
    return {.at = at,
            .noise = noise,
            .slope = newton_.phi_gradient().dot(step_.v),
            .longest = problem_.max_primal_step(at_.v, step_.v, fraction_to_boundary())};
  }

  /// Halves the step until the filter accepts it, and takes it. False if it never does.
  bool line_search() {
    const Baseline base = baseline();
    const double min_alpha = std::min(base.longest, filter_.min_alpha(base.at, base.slope));
    for (double alpha = base.longest; alpha >= min_alpha; alpha *= 0.5) {
      const std::optional<FilterPair> trial = try_step(step_, alpha);
      if (!trial) continue;
      const bool was_shortened = alpha < base.longest;
      if (accept(base, *trial, alpha)) {
        take(step_, alpha, was_shortened);
        return true;
      }
      if (was_shortened || trial->theta < base.at.theta) continue;
      if (second_order_correction(base, trial->theta)) return true;
    }
    return false;
  }

  /// The second-order correction, against the Maratos effect. The curvature of the rows has raised
  /// the violation to `theta` at the longest step α. So solve again with the same factors, for the
  /// residual α·r + r(trial). Takes the corrected step if the filter accepts it.
  bool second_order_correction(const Baseline& base, double theta) {
    Vector corrected_r = base.longest * r_ + next_r_;
    for (int count = 0; count < max_second_order_corrections; ++count) {
      newton_.solve(at_, corrected_r, mu_, corrected_);
      const double length = problem_.max_primal_step(at_.v, corrected_.v, fraction_to_boundary());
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

  std::optional<FilterPair> try_step(const BarrierPoint& step, double alpha) {
    next_v_ = at_.v + alpha * step.v;
    next_.x = next_v_.head(problem_.n());
    if (!termination_.evaluate(next_)) return std::nullopt;
    next_v_.head(problem_.n()) = next_.x;
    return filter_pair(next_, next_v_, next_r_);
  }

  /// Applies the filter to the last trial. One that passes is differentiated, and its progress
  /// recorded.
  bool accept(const Baseline& base, FilterPair trial, double alpha) {
    const auto& [at, noise, slope, longest] = base;
    if (!filter_.accept(at, trial, alpha, slope, noise) || !termination_.differentiate(next_))
      return false;
    const double gain = std::max((at.phi - trial.phi) / noise.phi,
                                 (at.theta - trial.theta) / (noise.theta + 1e-300));
    progress_.record({.decrease = std::isnan(gain) ? 0 : gain, .noise = 1}, error_);
    short_steps_ = alpha < 0.01 * longest ? short_steps_ + 1 : 0;
    newton_.observe_search(alpha / longest);
    return true;
  }

  void take(const BarrierPoint& step, double alpha, bool was_shortened) {
    at_.v.swap(next_v_);
    at_.y += alpha * step.y;
    problem_.update_z(at_, step, fraction_to_boundary(), mu_);
    hessian_.update(point_, next_, problem_.objective_scale(), problem_.row_weights(at_.y),
                    was_shortened);
    termination_.advance(point_, next_);
    if (short_steps_ >= max_short_steps && filter_resets_++ < max_filter_resets) {
      filter_.clear();
      short_steps_ = 0;
    }
  }

  // ---- When no step is acceptable

  /// Feasibility restoration if the iterate is infeasible. Otherwise it clears the filter and
  /// tries, in turn, better derivatives, a fresh Hessian estimate and a lower μ. Returns a reason
  /// to stop if no remedy is left.
  std::optional<Stop> recover() {
    progress_.restart();
    if (max_norm(r_) > min_restoration_residual && ++restorations_ <= max_restorations) {
      if (!termination_.has_cheap_gradient() && termination_.refine_estimates(point_))
        return std::nullopt;
      const Restoration outcome = restore();
      if (outcome == Restoration::feasible) return std::nullopt;
      const bool is_infeasible =
          outcome == Restoration::least_violation && !termination_.assessment().is_feasible;
      return is_infeasible ? Stop::least_violation : Stop::no_progress;
    }
    if (++remedies_ > max_remedies) return Stop::no_progress;
    filter_.clear();
    if (termination_.refine_estimates(point_)) return std::nullopt;
    if (termination_.assessment().is_nearly_converged && remedies_ > 3) return Stop::no_progress;
    if (error_ > 1e-6 && hessian_.reset()) return std::nullopt;
    return decrease_mu() ? std::nullopt : std::optional(Stop::no_progress);
  }

  /// Restoration ends once θ is halved and the filter admits the point, or θ is down by 1000.
  Restoration restore() {
    const FilterPair before = filter_pair(point_, at_.v, r_);
    filter_.add(before);
    const Restoration outcome = barrier_restoration(
        termination_, problem_, hessian_, workspace_.restoration_system, point_, at_, [&] {
          const FilterPair now = filter_pair(point_, at_.v, r_);
          return now.theta <= 0.5 * before.theta &&
                 (filter_.admits(now) || now.theta <= 1e-3 * before.theta);
        });
    if (outcome != Restoration::feasible) return outcome;
    if (!filter_.admits(filter_pair(point_, at_.v, r_))) filter_.clear();
    at_.lower_z = (mu_ / problem_.above_lower(at_.v)).min(max_restored_z);
    at_.upper_z = (mu_ / problem_.below_upper(at_.v)).min(max_restored_z);
    estimate_multipliers();
    hessian_.reset();
    return outcome;
  }

  Termination& termination_;
  Point& point_;
  BarrierWorkspace& workspace_;
  BarrierProblem problem_;
  BarrierHessian& hessian_;
  BarrierStep newton_;
  BarrierPoint at_, step_, corrected_;
  double mu_;
  double error_ = infinity;  // in the optimality conditions of the barrier problem
  Vector r_, dual_;

  Point next_;
  Vector next_v_, next_r_;
  Filter filter_;
  Progress progress_{max_idle_steps};
  int short_steps_ = 0, filter_resets_ = 0, restorations_ = 0, remedies_ = 0;
};

}  // namespace

Stop barrier_method(Termination& termination, Point& point, BarrierHessian& hessian,
                    double first_mu, BarrierWorkspace& workspace) {
  if (!termination.start().is_warm())
    move_to(termination, point, BarrierProblem::inside(termination.bounds(), point.x));
  return BarrierMethod(termination, point, hessian, first_mu, workspace).run();
}

}  // namespace talweg::detail
