#include "convex/interior_point/interior_point.hpp"

#include <algorithm>
#include <cmath>

#include "convex/interior_point/regularization.hpp"
#include "convex/termination/lowest_so_far.hpp"

namespace talweg::detail {
namespace {

constexpr int max_iterations = 400;
// Iterations in a row without a gain: before and after a point has passed the test.
constexpr int patience = 40;
constexpr int patience_when_acceptable = 4;
// A step is useless at this many times the error that is harmless.
constexpr double useless_error = 1e3;
// Multipliers must grow on an infeasible problem. Below this they are not worth testing as a proof.
constexpr double suspect_multiplier = 1e3;

struct Lengths {
  double primal, dual;
};

/// The largest t for which v + t·dv ≥ 0, for v > 0.
double longest_step(const Vector& v, const Vector& dv) {
  const double steepest = v.size() > 0 ? (-dv.array() / v.array()).maxCoeff() : 0;
  return steepest > 0 ? 1 / steepest : infinity;
}

/// One run of the method, from one start.
class Run {
 public:
  Run(const Equilibration& scaled, KktSystem& system, const QpVectors& data,
      QpTermination& termination)
      : path_(scaled, system, data),
        point_(path_.point()),
        termination_(termination),
        monitor_(termination.monitor()),
        m_(scaled.A.rows()),
        max_correctors_(int(std::min(3.0, system.solves_per_factorization() / 3))) {}

  void from_cold_start() {
    if (path_.start_cold(1e-6) || path_.start_cold(1e-3)) iterate();
  }

  void from_warm_start(const WarmStart& warm) {
    path_.start_warm(warm.x, warm.multipliers);
    iterate();
  }

 private:
  void iterate() {
    try {
      for (int iteration = 0; !is_over() && iteration < max_iterations; ++iteration) {
        monitor_.before_step();
        if (!find_step()) break;
        // The more the step aims at the solution, the nearer to the boundary it may go.
        const double fraction = std::clamp(1 - sigma_, 0.99, 0.9995);
        const Lengths lengths = lengths_of(step_, fraction);
        regularization_.adapt(path_, step_);
        path_.move(step_, lengths.primal, lengths.dual);
        monitor_.count_step();
      }
    } catch (const Interruption&) {
      offer(point_.y);
      throw;
    }
    if (!termination_.is_settled()) offer(point_.y);
  }

  // ---- The step

  bool find_step() {
    for (int attempt = 0; attempt < 8; ++attempt) {
      if (path_.factor(regularization_.rho(), regularization_.delta()) && predict_and_correct())
        return true;
      regularization_.raise();
    }
    return false;
  }

  /// False if the step is not accurate.
  bool predict_and_correct() {
    change_ = -point_.s.cwiseProduct(point_.z);
    if (path_.sides() > 0) {
      path_.solve(change_, false, step_);
      const Lengths reach = lengths_of(step_, 1);
      const double gap = (point_.s + reach.primal * step_.s).dot(point_.z + reach.dual * step_.z);
      sigma_ = std::pow(std::clamp(gap / path_.gap(), 0.0, 1.0), 3);
      change_.array() += sigma_ * path_.mu() - step_.s.array() * step_.z.array();
    }
    if (!(path_.solve(change_, true, step_) <= useless_error)) return false;
    for (int i = 0; i < max_correctors_ && correct_centrality(); ++i) {
    }
    return all_finite(step_.s) && all_finite(step_.z);
  }

  /// Pulls the products that would stop a longer step back towards σμ. False if that is no gain.
  bool correct_centrality() {
    const Lengths now = lengths_of(step_, 1);
    if (std::min(now.primal, now.dual) > 0.9) return false;
    const auto longer = [](double length) { return std::min(1.0, 1.5 * length + 0.2); };
    const auto products = (point_.s + longer(now.primal) * step_.s).array() *
                          (point_.z + longer(now.dual) * step_.z).array();
    const double target = sigma_ * path_.mu();
    trial_change_ = change_.array() +
                    (products.max(0.1 * target).min(10 * target) - products).max(-10 * target);
    if (!(path_.solve(trial_change_, true, trial_) <= useless_error)) return false;

    const Lengths then = lengths_of(trial_, 1);
    if (!(then.primal * then.dual > 1.05 * now.primal * now.dual)) return false;
    std::swap(step_, trial_);
    change_.swap(trial_change_);
    return true;
  }

  [[nodiscard]] Lengths lengths_of(const PrimalDual& step, double fraction) const {
    return {std::min(1.0, fraction * longest_step(point_.s, step.s)),
            std::min(1.0, fraction * longest_step(point_.z, step.z))};
  }

  // ---- When to stop

  bool is_over() {
    const bool is_near = is_near_solution();
    const QpAssessment found = is_near || monitor_.is_watched() ? offer(point_.y) : QpAssessment();
    if (is_near && found.is_converged()) {
      offer(path_.crisp_y());
      return true;
    }
    const bool is_acceptable = termination_.has_acceptable_point();
    if (termination_.is_settled() && !is_acceptable) return true;

    const bool is_primal_falling = min_primal_.falls_to(path_.primal_residual());
    const bool is_dual_falling = min_dual_.falls_to(path_.dual_residual());
    const bool is_gap_falling = min_gap_.falls_to(path_.gap());
    const bool has_stepped = step_.y.size() > 0;
    if (has_stepped && !is_acceptable) {
      if (!is_primal_falling && proves_infeasible()) return true;
      if (!is_dual_falling && finds_descent_ray()) return true;
    }
    const bool has_gained = is_near ? min_error_.falls_to(found.strict_error)
                                    : is_primal_falling || is_dual_falling || is_gap_falling;
    idle_ = has_gained ? 0 : idle_ + 1;
    return idle_ >= (is_acceptable ? patience_when_acceptable : patience);
  }

  /// The full test costs a good part of an iteration, so it waits until it has a chance.
  [[nodiscard]] bool is_near_solution() const {
    const double distance = std::max({path_.primal_residual() / (1 + max_norm(point_.x)),
                                      path_.dual_residual() / (1 + max_norm(point_.y)),
                                      path_.gap() / (1 + std::abs(path_.objective()))});
    return distance <= std::max(1e-5, 100 * termination_.tolerance());
  }

  QpAssessment offer(const Vector& y) {
    return termination_.offer(path_.qp().user_x(point_.x), path_.qp().user_multipliers(y));
  }

  bool proves_infeasible() {
    if (path_.primal_residual() <= 1e-12 || max_norm(point_.y) < suspect_multiplier) return false;
    return termination_.offer_farkas_ray(path_.qp().user_multipliers(step_.y).head(m_)) ||
           termination_.offer_farkas_ray(path_.qp().user_multipliers(point_.y).head(m_));
  }

  bool finds_descent_ray() {
    return !termination_.lacks_feasible_point() &&
           termination_.offer_descent_ray(path_.qp().user_x(step_.x));
  }

  CentralPath path_;
  const PrimalDual& point_;
  QpTermination& termination_;
  Monitor& monitor_;
  Index m_;
  int max_correctors_;

  Regularization regularization_;
  double sigma_ = 0;
  PrimalDual step_, trial_;
  Vector change_, trial_change_;  // wanted in sz

  LowestSoFar min_error_{0.8}, min_primal_{0.8}, min_dual_{0.8}, min_gap_{0.8};
  int idle_ = 0;
};

}  // namespace

InteriorPoint::InteriorPoint(const QpMatrices& matrices)
    : scaled_(matrices), system_(make_kkt_system(scaled_.P, scaled_.A)) {}

void InteriorPoint::solve(QpTermination& termination, const WarmStart& warm) {
  const QpVectors& data = termination.data();
  if (!warm.empty()) Run(scaled_, *system_, data, termination).from_warm_start(warm);
  if (!termination.is_settled() && !termination.lacks_feasible_point()) {
    Run(scaled_, *system_, data, termination).from_cold_start();
  }
  if (termination.is_settled()) return;

  termination.monitor().note("feasibility alone");
  Run(scaled_, *system_, data.without_q(), termination).from_cold_start();
}

}  // namespace talweg::detail
