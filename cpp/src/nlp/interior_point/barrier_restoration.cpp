#include "nlp/interior_point/barrier_restoration.hpp"

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/globalization/armijo.hpp"

namespace talweg::detail {
namespace {

// The violation is stationary when its gradient is this share of its size. A descent aims at the
// first figure, and one that gets stuck is content with the second.
constexpr double stationary_share = 1e-9;
constexpr double nearly_stationary_share = 1e-5;
constexpr double restoration_tau = 0.99;
constexpr int max_steps = 500;

class ResidualDescent {
 public:
  ResidualDescent(Termination& termination, const BarrierProblem& problem, BarrierHessian& hessian,
                  Point& point, BarrierPoint& at)
      : termination_(termination),
        problem_(problem),
        hessian_(hessian),
        point_(point),
        at_(at),
        newton_(problem),
        next_(point),
        no_multipliers_(Vector::Zero(problem.m())) {}

  [[nodiscard]] double violation() const { return 0.5 * at_.y.squaredNorm(); }

  Restoration run(const std::function<bool()>& is_enough) {
    problem_.residual(point_, at_.v, at_.y);
    mu_ = 1e-2 * max_norm(at_.y) * std::min(1.0, max_norm(at_.y));
    at_.lower_z = mu_ / problem_.above_lower(at_.v);
    at_.upper_z = mu_ / problem_.below_upper(at_.v);
    double damping = 1e-2;

    for (int count = 0; count < max_steps; ++count) {
      termination_.monitor().note("restoration");
      termination_.show(point_, no_multipliers_);
      if (count > 0 && is_enough()) return Restoration::feasible;
      newton_.linearize(point_, 0);
      newton_.dual_residual(at_, dual_);
      lower_mu_if_earned();
      const double share = stationarity();
      if (share <= stationary_share) return Restoration::least_violation;
      termination_.monitor().before_step();

      // Gauss–Newton steps are enough while r can vanish. A long descent suggests that it cannot.
      const bool is_curved = hessian_.is_exact() && count >= 5;
      if (is_curved) hessian_.move_to(point_, 0, problem_.row_weights(at_.y));
      const bool has_step =
          newton_.compute_for_restoration(is_curved ? &hessian_ : nullptr, at_, mu_,
                                          std::max(damping * max_norm(at_.y), 1e-10), step_);
      const double kept = has_step ? search() : 0;
      if (kept == 0 && damping > 1e4)
        return share <= nearly_stationary_share ? Restoration::least_violation
                                                : Restoration::failed;
      damping = kept == 1 ? std::max(damping / 5, 1e-10) : damping * (kept > 0 ? 4 : 1e3);
    }
    return Restoration::failed;
  }

  /// Moves to a point nearby. False if the functions are not finite there.
  bool jump() {
    termination_.monitor().before_step();
    const Bounds& bounds = termination_.bounds();
    next_.x = BarrierProblem::inside(bounds,
                                     point_.x + random_step(bounds, point_.x, 0.1 * point_.scale));
    if (!termination_.evaluate(next_) || !termination_.differentiate(next_)) return false;
    termination_.advance(point_, next_);
    at_ = problem_.start_at(point_);
    return true;
  }

 private:
  void lower_mu_if_earned() {
    const double size = max_norm(at_.y);
    const double dual = max_norm(dual_);
    const double min_mu = 1e-2 * stationary_share * size * std::min(1.0, size);
    while (mu_ > min_mu && std::max(dual, problem_.complementarity(at_, mu_)) <= 10 * mu_)
      mu_ *= 0.2;
    mu_ = std::min(mu_, 0.1 * size * size);
  }

  /// The error in the optimality conditions of the violation, as a share of its size.
  [[nodiscard]] double stationarity() const {
    const double size = max_norm(at_.y);
    if (!(size > 0)) return infinity;
    return std::max(max_norm(dual_), problem_.complementarity(at_, 0) / std::min(1.0, size)) / size;
  }

  /// Takes a step, and returns the share of the longest one that it kept.
  double search() {
    Vector gradient = newton_.phi_gradient();
    gradient += dual_ + at_.lower_z - at_.upper_z;
    const double slope = gradient.dot(step_.v);
    const double value = violation() + mu_ * problem_.barrier(at_.v);
    const double noise =
        10 * epsilon * std::abs(value) +
        at_.y.cwiseAbs().dot(point_.row_noise().cwiseProduct(problem_.row_scales()));
    if (!(slope < -0.01 * noise)) return 0;

    const double longest = problem_.primal_length(at_.v, step_.v, restoration_tau);
    Vector v;
    Vector r;
    for (double share = 1; share > 1e-4; share *= 0.4) {
      v = at_.v + share * longest * step_.v;
      next_.x = v.head(problem_.n());
      if (!termination_.evaluate(next_)) continue;
      problem_.residual(next_, v, r);
      const double change = 0.5 * r.squaredNorm() + mu_ * problem_.barrier(v) - value;
      if (!is_sufficient_decrease(change, share * longest, slope, noise) ||
          !termination_.differentiate(next_))
        continue;

      at_.v = v;
      at_.y = r;
      problem_.move_z(at_, step_, restoration_tau, mu_);
      termination_.advance(point_, next_);
      return share;
    }
    return 0;
  }

  Termination& termination_;
  const BarrierProblem& problem_;
  BarrierHessian& hessian_;
  Point& point_;
  BarrierPoint& at_;  // with y = r
  BarrierStep newton_;
  BarrierPoint step_;
  Point next_;
  double mu_ = 0;
  Vector no_multipliers_, dual_;
};

}  // namespace

Restoration restore_interior(Termination& termination, const BarrierProblem& problem,
                             BarrierHessian& hessian, Point& point, BarrierPoint& at,
                             const std::function<bool()>& is_enough) {
  ResidualDescent descent(termination, problem, hessian, point, at);
  const Restoration outcome = descent.run(is_enough);
  if (outcome != Restoration::least_violation) return outcome;

  const Point stationary = point;
  const double violation = descent.violation();
  const Restoration other = descent.jump() ? descent.run(is_enough) : Restoration::failed;
  if (other == Restoration::feasible || descent.violation() < (1 - 1e-6) * violation) return other;
  point = stationary;
  termination.show(point, Vector::Zero(problem.m()));
  return outcome;
}

}  // namespace talweg::detail
