#include "nlp/interior_point/barrier_method.hpp"

#include <cmath>

#include "nlp/globalization/progress.hpp"
#include "nlp/interior_point/barrier_restoration.hpp"
#include "nlp/interior_point/filter.hpp"

namespace talweg::detail {
namespace {

constexpr double min_mu = 1e-20;
// A failed search calls for restoration only above this residual.
constexpr double visible_residual = 1e-7;
constexpr double largest_restored_z = 1e3;
constexpr int max_corrections = 4;
constexpr int max_restorations = 50;
constexpr int max_remedies = 12;
// An old pair in the filter can block steps for a long time, so short steps in a row clear it.
constexpr int max_short_steps = 5;
constexpr int max_filter_resets = 5;
constexpr Index patience = 8;

class BarrierMethod {
 public:
  BarrierMethod(Termination& termination, Point& point, BarrierHessian::Kind hessian,
                double first_mu)
      : termination_(termination),
        point_(point),
        problem_(termination.bounds(), point),
        hessian_(termination.evaluator(), hessian),
        newton_(problem_),
        at_(problem_.start_at(point)),
        mu_(first_mu),
        next_(point),
        filter_(merits(point, at_.v, r_).theta) {}

  Stop run() {
    estimate_multipliers();
    while (true) {
      const Action action = termination_.review(point_, user_multipliers());
      if (action == Action::finish) return Stop::finished;
      if (action == Action::redo) continue;

      newton_.linearize(point_, problem_.objective_scale());
      problem_.residual(point_, at_.v, r_);
      lower_mu_if_earned();
      hessian_.move_to(point_, problem_.objective_scale(), problem_.row_weights(at_.y));
      if (!progress_.is_stuck() && newton_.compute(hessian_, at_, r_, mu_, step_) && search())
        continue;
      if (const std::optional<Stop> stop = recover()) return *stop;
    }
  }

 private:
  [[nodiscard]] Vector user_multipliers() const {
    const Bounds& bounds = termination_.bounds();
    const auto has_limit =
        (at_.y.array() > 0).select(bounds.upper, bounds.lower).array().isFinite();
    return has_limit.select(problem_.row_weights(at_.y) / problem_.objective_scale(), 0.0);
  }

  void estimate_multipliers() {
    newton_.linearize(point_, problem_.objective_scale());
    at_.y.setZero();
    at_.y = newton_.least_squares_multipliers(at_);
  }

  /// Sets `r` too.
  Merits merits(const Point& point, const Vector& v, Vector& r) const {
    problem_.residual(point, v, r);
    return {r.lpNorm<1>(), problem_.objective_scale() * point.f() + mu_ * problem_.barrier(v)};
  }

  // ---- μ

  void lower_mu_if_earned() {
    newton_.dual_residual(at_, dual_);
    // Large multipliers bring errors of their own size.
    const double mean =
        (at_.y.lpNorm<1>() + at_.lower_z.sum() + at_.upper_z.sum()) / double(at_.v.size());
    const double allowance = std::max(1.0, mean / 100);
    const double residual = std::max(max_norm(dual_) / allowance, max_norm(r_));
    const auto error = [&] {
      return std::max(residual, problem_.complementarity(at_, mu_) / allowance);
    };
    // Far down, the error is rounding, and μ falls once a step to meet the optimality test.
    while (error() <= std::max(10 * mu_, 1e-11) && lower_mu() && mu_ > 1e-10) {
    }
    error_ = error();
  }

  bool lower_mu() {
    if (mu_ <= min_mu) return false;
    mu_ = std::max(std::min(0.2 * mu_, std::pow(mu_, 1.5)), 1e-3 * mu_);
    filter_.clear();
    progress_ = Progress(patience);
    return true;
  }

  // ---- The step

  /// What a search measures its trials against.
  struct Baseline {
    Merits at, noise;
    double slope;    // of φ
    double longest;  // the step that the bounds allow
  };

  /// τ: the share of the way to a bound that a step may go.
  [[nodiscard]] double tau() const { return std::max(0.99, 1 - std::max(mu_, 1e-8)); }

  Baseline baseline() {
    const Merits at = merits(point_, at_.v, r_);
    const Merits noise{
        point_.row_noise().dot(problem_.row_scales()),
        2 * problem_.objective_scale() * point_.noise[0] + 10 * epsilon * std::abs(at.phi)};
    return {.at = at,
            .noise = noise,
            .slope = newton_.phi_gradient().dot(step_.v),
            .longest = problem_.primal_length(at_.v, step_.v, tau())};
  }

  /// Halves the step until the filter accepts it, and takes it. False if it never does.
  bool search() {
    const Baseline base = baseline();
    const double least = std::min(base.longest, filter_.min_alpha(base.at, base.slope));
    for (double alpha = base.longest; alpha >= least; alpha *= 0.5) {
      const std::optional<Merits> trial = try_step(step_, alpha);
      if (!trial) continue;
      const bool was_shortened = alpha < base.longest;
      if (accept(base, *trial, alpha)) {
        take(step_, alpha, was_shortened);
        return true;
      }
      if (was_shortened || trial->theta < base.at.theta) continue;
      if (take_corrected(base, trial->theta)) return true;
    }
    return false;
  }

  /// The rows' curvature has spoilt the longest step, and left the infeasibility `theta`. Shifting
  /// them by what it missed corrects that.
  bool take_corrected(const Baseline& base, double theta) {
    Vector shifted = base.longest * r_ + next_r_;
    for (int count = 0; count < max_corrections; ++count) {
      newton_.solve(at_, shifted, mu_, corrected_);
      const double length = problem_.primal_length(at_.v, corrected_.v, tau());
      const std::optional<Merits> trial = try_step(corrected_, length);
      if (!trial) return false;
      if (accept(base, *trial, base.longest)) {
        take(corrected_, length, false);
        return true;
      }
      if (trial->theta > 0.99 * theta) return false;
      theta = trial->theta;
      shifted = length * shifted + next_r_;
    }
    return false;
  }

  std::optional<Merits> try_step(const BarrierPoint& step, double alpha) {
    next_v_ = at_.v + alpha * step.v;
    next_.x = next_v_.head(problem_.n());
    if (!termination_.evaluate(next_)) return std::nullopt;
    next_v_.head(problem_.n()) = next_.x;
    return merits(next_, next_v_, next_r_);
  }

  /// Judges the last trial. One that passes is differentiated, and its progress recorded.
  bool accept(const Baseline& base, Merits trial, double alpha) {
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
    problem_.move_z(at_, step, tau(), mu_);
    hessian_.learn(point_, next_, problem_.objective_scale(), problem_.row_weights(at_.y),
                   was_shortened);
    termination_.advance(point_, next_);
    if (short_steps_ >= max_short_steps && filter_resets_++ < max_filter_resets) {
      filter_.clear();
      short_steps_ = 0;
    }
  }

  // ---- When no step is acceptable

  /// Returns why to stop, if nothing is left.
  std::optional<Stop> recover() {
    progress_.restart();
    if (max_norm(r_) > visible_residual && ++restorations_ <= max_restorations) {
      if (!termination_.has_cheap_gradient() && termination_.investigate(point_))
        return std::nullopt;
      const Restoration outcome = restore();
      if (outcome == Restoration::feasible) return std::nullopt;
      const bool is_infeasible =
          outcome == Restoration::least_violation && !termination_.assessment().is_feasible;
      return is_infeasible ? Stop::least_violation : Stop::no_progress;
    }
    if (++remedies_ > max_remedies) return Stop::no_progress;
    filter_.clear();
    if (termination_.investigate(point_)) return std::nullopt;
    if (termination_.assessment().is_nearly_converged && remedies_ > 3) return Stop::no_progress;
    if (error_ > 1e-6 && hessian_.forget()) return std::nullopt;
    return lower_mu() ? std::nullopt : std::optional(Stop::no_progress);
  }

  Restoration restore() {
    const Merits before = merits(point_, at_.v, r_);
    filter_.add(before);
    const Restoration outcome =
        restore_interior(termination_, problem_, hessian_, point_, at_, [&] {
          const Merits now = merits(point_, at_.v, r_);
          return now.theta <= 0.5 * before.theta &&
                 (filter_.admits(now) || now.theta <= 1e-3 * before.theta);
        });
    if (outcome != Restoration::feasible) return outcome;
    if (!filter_.admits(merits(point_, at_.v, r_))) filter_.clear();
    at_.lower_z = (mu_ / problem_.above_lower(at_.v)).min(largest_restored_z);
    at_.upper_z = (mu_ / problem_.below_upper(at_.v)).min(largest_restored_z);
    estimate_multipliers();
    hessian_.forget();
    return outcome;
  }

  Termination& termination_;
  Point& point_;
  BarrierProblem problem_;
  BarrierHessian hessian_;
  BarrierStep newton_;
  BarrierPoint at_, step_, corrected_;
  double mu_;
  double error_ = infinity;  // in the barrier problem
  Vector r_, dual_;

  Point next_;
  Vector next_v_, next_r_;
  Filter filter_;
  Progress progress_{patience};
  int short_steps_ = 0, filter_resets_ = 0, restorations_ = 0, remedies_ = 0;
};

}  // namespace

Stop barrier_method(Termination& termination, Point& point, BarrierHessian::Kind hessian,
                    double first_mu) {
  Point inside = point;
  inside.x = BarrierProblem::inside(termination.bounds(), point.x);
  if (inside.x != point.x && termination.evaluate(inside) && termination.differentiate(inside))
    point.swap(inside);
  return BarrierMethod(termination, point, hessian, first_mu).run();
}

}  // namespace talweg::detail
