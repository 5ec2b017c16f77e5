#include "nlp/interior_point/barrier_restoration.hpp"

#include <utility>

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/globalization/armijo.hpp"

namespace talweg::detail {
namespace {

// The violation is stationary when its optimality error is at most this·‖r‖∞. A descent aims at the
// first figure, accepts the second once the violation stands still, and the third if it can go no
// further.
constexpr double stationarity_tolerance = 1e-9;
constexpr double loose_stationarity_tolerance = 1e-5;
constexpr double last_stationarity_tolerance = 1e-4;
// τ of the fraction-to-boundary rule.
constexpr double restoration_tau = 0.99;
// Gauss–Newton steps serve while each removes this share of ½‖r‖² (Fletcher and Xu, 1987). Where r
// cannot vanish they do not, and the curvature of the rows is added.
constexpr double gauss_newton_decrease = 0.2;
constexpr int first_gauss_newton_steps = 5;
constexpr int max_corrections = 3;
constexpr int max_idle_restoration_steps = 3;
constexpr int max_restoration_steps = 500;

/// A descent crawls if twenty steps neither take 0.1% off the violation nor halve its error.
class CrawlTest {
 public:
  bool record(double violation, double error) {
    if (violation < 0.999 * level_) {
      level_ = violation;
      least_error_ = error_ = error;
      steps_ = 0;
    }
    least_error_ = std::min(least_error_, error);
    if (least_error_ < 0.5 * error_) {
      error_ = least_error_;
      steps_ = 0;
    }
    return ++steps_ > 20;
  }
  /// At about the present violation.
  [[nodiscard]] double least_error() const { return least_error_; }

 private:
  double level_ = infinity, error_ = infinity;  // at the last gain in each
  double least_error_ = infinity;
  int steps_ = 0;  // since either
};

class BarrierRestoration {
 public:
  BarrierRestoration(Termination& termination, const BarrierProblem& problem,
                     BarrierHessian& hessian, NewtonSystem& system, Point& point, BarrierPoint& at)
      : termination_(termination),
        problem_(problem),
        hessian_(hessian),
        point_(point),
        at_(at),
        newton_(problem, system),
        next_(point),
        no_multipliers_(Vector::Zero(problem.m())) {}

  [[nodiscard]] double violation() const { return 0.5 * at_.y.squaredNorm(); }

  Restoration run(const std::function<bool()>& is_enough) {
    problem_.residual(point_, at_.v, at_.y);
    mu_ = 1e-2 * max_norm(at_.y) * std::min(1.0, max_norm(at_.y));
    at_.lower_z = mu_ / problem_.above_lower(at_.v);
    at_.upper_z = mu_ / problem_.below_upper(at_.v);
    predicted_r_ = at_.y;
    double damping = 1e-2;
    bool uses_hessian = false;
    int idle_steps = 0;
    CrawlTest crawl;

    for (int count = 0; count < max_restoration_steps; ++count) {
      termination_.monitor().note("restoration");
      termination_.record(point_, no_multipliers_);
      if (count > 0 && is_enough()) return Restoration::feasible;
      newton_.linearize(point_, 0);
      newton_.dual_residual(at_, dual_);
      update_barrier_parameter();
      const double error = stationarity();
      if (error <= (idle_steps < max_idle_restoration_steps ? stationarity_tolerance
                                                            : loose_stationarity_tolerance))
        return Restoration::least_violation;
      termination_.monitor().before_step();

      const double before = violation();
      if (uses_hessian)
        hessian_.move_to(termination_.evaluator().model(), point_, 0,
                         problem_.row_weights(predicted_r_));
      const bool has_step = newton_.compute_for_restoration(
          uses_hessian ? &hessian_ : nullptr, at_, mu_, std::max(damping * max_norm(at_.y), 1e-10),
          point_.scale, step_);
      const double fraction = has_step ? line_search() : 0;
      if (crawl.record(violation(), error) || (fraction == 0 && damping > 1e4))
        return crawl.least_error() <= last_stationarity_tolerance ? Restoration::least_violation
                                                                  : Restoration::failed;
      uses_hessian = hessian_.is_exact() && count >= first_gauss_newton_steps &&
                     violation() > (1 - gauss_newton_decrease) * before;
      idle_steps = violation() > (1 - stationarity_tolerance) * before ? idle_steps + 1 : 0;
      damping = fraction == 1 ? std::max(damping / 5, 1e-10) : damping * (fraction > 0 ? 4 : 1e3);
    }
    return Restoration::failed;
  }

  /// Moves to a random point nearby. False if the functions are not finite there.
  bool jump() {
    const Bounds& bounds = termination_.bounds();
    const Vector x = point_.x + random_step(bounds, point_.x, 0.1 * point_.scale);
    if (!termination_.jump(point_, BarrierProblem::inside(bounds, x))) return false;
    at_ = problem_.start_at(point_);
    return true;
  }

 private:
  /// The Fiacco–McCormick update, with μ ≤ ‖r‖∞²/10 so that the barrier does not outweigh ½‖r‖².
  void update_barrier_parameter() {
    const double size = max_norm(at_.y);
    const double dual = max_norm(dual_);
    const double min_mu = 1e-2 * stationarity_tolerance * size * std::min(1.0, size);
    while (mu_ > min_mu && std::max(dual, problem_.complementarity(at_, mu_)) <= 10 * mu_)
      mu_ *= 0.2;
    mu_ = std::min(mu_, 0.1 * size * size);
  }

  /// The error in the optimality conditions of the violation, over ‖r‖∞.
  [[nodiscard]] double stationarity() const {
    const double size = max_norm(at_.y);
    if (!(size > 0)) return infinity;
    return std::max(max_norm(dual_), problem_.complementarity(at_, 0) / std::min(1.0, size)) / size;
  }

  /// Backtracks until Armijo's test holds, and takes that step. Returns its fraction of the longest
  /// one, or 0 if it fails.
  double line_search() {
    Vector gradient = newton_.phi_gradient();
    gradient += dual_ + at_.lower_z - at_.upper_z;
    const double slope = gradient.dot(step_.v);
    const double value = violation() + mu_ * problem_.barrier(at_.v);
    const double noise =
        10 * epsilon * std::abs(value) +
        at_.y.cwiseAbs().dot(point_.row_noise().cwiseProduct(problem_.row_scales()));
    if (!(slope < -0.01 * noise)) return 0;

    const double longest = problem_.max_primal_step(at_.v, step_.v, restoration_tau);
    for (double fraction = 1; fraction > 1e-4; fraction *= 0.4) {
      const double alpha = fraction * longest;
      const double wanted = value + default_armijo_fraction * alpha * slope + noise;
      const BarrierPoint* taken = &step_;
      double merit = try_step(step_, alpha);
      if (merit > wanted && merit < infinity) {
        merit = second_order_correction(alpha, merit, wanted);
        taken = &corrected_;
      }
      if (!(merit <= wanted) || !termination_.differentiate(next_)) continue;

      predicted_r_ += alpha * (at_.y + step_.y - predicted_r_);
      at_.v = next_v_;
      at_.y = next_r_;
      problem_.update_z(at_, *taken, restoration_tau, mu_);
      termination_.advance(point_, next_);
      return fraction;
    }
    return 0;
  }

  /// Solves again with the same factors, with r shifted by what its linear model missed at the last
  /// trial. So the step bends with the rows. Returns the merit of the last trial.
  double second_order_correction(double alpha, double merit, double wanted) {
    Vector shift = (curved_r_ - at_.y) / alpha - step_.y;
    for (int count = 0; count < max_corrections; ++count) {
      newton_.solve(at_, shift, mu_, corrected_);
      const double longest = problem_.max_primal_step(at_.v, corrected_.v, restoration_tau);
      if (longest < 0.5 * alpha) break;
      const double before = std::exchange(merit, try_step(corrected_, std::min(alpha, longest)));
      if (merit <= wanted || merit > before || longest < alpha) break;
      shift += (curved_r_ - at_.y) / alpha - corrected_.y;
    }
    return merit;
  }

  /// The barrier objective there, or infinity.
  double try_step(const BarrierPoint& step, double alpha) {
    next_v_ = at_.v + alpha * step.v;
    next_.x = next_v_.head(problem_.n());
    if (!termination_.evaluate(next_)) return infinity;
    problem_.residual(next_, next_v_, curved_r_);
    problem_.reset_slacks(next_, next_v_);
    problem_.residual(next_, next_v_, next_r_);
    return 0.5 * next_r_.squaredNorm() + mu_ * problem_.barrier(next_v_);
  }

  Termination& termination_;
  const BarrierProblem& problem_;
  BarrierHessian& hessian_;
  Point& point_;
  BarrierPoint& at_;  // with y = r
  BarrierStep newton_;
  BarrierPoint step_, corrected_;
  Point next_;
  double mu_ = 0;
  Vector no_multipliers_, dual_, next_v_, next_r_;
  // Weighs the rows' Hessians, as a primal–dual estimate of r. r itself also holds what the last
  // step's curvature left in steep rows, which would pass for strong negative curvature.
  Vector predicted_r_;
  Vector curved_r_;  // at the last trial, before its slacks were reset
};

}  // namespace

Restoration barrier_restoration(Termination& termination, const BarrierProblem& problem,
                                BarrierHessian& hessian, NewtonSystem& system, Point& point,
                                BarrierPoint& at, const std::function<bool()>& is_enough) {
  BarrierRestoration descent(termination, problem, hessian, system, point, at);
  Restoration outcome = descent.run(is_enough);
  if (outcome == Restoration::failed && descent.jump()) outcome = descent.run(is_enough);
  if (outcome != Restoration::least_violation) return outcome;

  const Point stationary = point;
  const Vector multipliers = problem.row_weights(at.y);
  const double violation = descent.violation();
  const Restoration other = descent.jump() ? descent.run(is_enough) : Restoration::failed;
  if (other == Restoration::feasible) return other;
  if (descent.violation() < (1 - 1e-6) * violation) {
    if (other == Restoration::least_violation)
      termination.report_conflict(point, problem.row_weights(at.y));
    return other;
  }
  point = stationary;
  termination.report_conflict(point, multipliers);
  termination.record(point, Vector::Zero(problem.m()));
  return outcome;
}

}  // namespace talweg::detail
