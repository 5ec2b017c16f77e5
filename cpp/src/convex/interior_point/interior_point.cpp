#include "convex/interior_point/interior_point.hpp"

#include <algorithm>
#include <cmath>

#include "convex/interior_point/central_path.hpp"

namespace talweg::detail {
namespace {

constexpr int max_iterations = 400;
// The most iterations in a row without progress: before and after a point is acceptable.
constexpr int max_stalls = 40;
constexpr int max_stalls_when_acceptable = 4;
// A step is rejected if its residual is more than this multiple of its tolerance.
constexpr double max_step_error = 1e3;
// Multipliers diverge on an infeasible problem. Smaller ones are not tested as a Farkas ray.
constexpr double min_farkas_multiplier = 1e3;

struct StepLengths {
  double primal, dual;
};

/// The largest t for which v + t·dv ≥ 0, for v > 0.
double step_to_boundary(const Vector& v, const Vector& dv) {
  const double steepest = v.size() > 0 ? (-dv.array() / v.array()).maxCoeff() : 0;
  return steepest > 0 ? 1 / steepest : infinity;
}

/// The primal and dual regularizations ρ and δ. Each shrinks when it spoils the progress of the
/// steps, and both grow after an inaccurate step, since the rounding error grows as ρδ falls.
class Regularization {
 public:
  [[nodiscard]] double rho() const { return rho_; }
  [[nodiscard]] double delta() const { return delta_; }

  /// After a step that was not accurate.
  void raise() {
    rho_ *= factor;
    delta_ *= factor;
    min_product_ = std::max(min_product_, rho_ * delta_);
  }

  /// A full step leaves the residuals ρ·dx and δ·dy. A term shrinks if its residual is above 0.3 of
  /// the present one, and ρ‖dx‖² or δ‖dy‖² is above 1e-3 of the gap.
  void adapt(const CentralPath& path, const PrimalDual& step) {
    const auto is_too_large = [&](double value, const Vector& change, double residual,
                                  double size) {
      return value * max_norm(change) > std::max(0.3 * residual, 1e-13 * size) &&
             value * change.squaredNorm() > 1e-3 * path.gap() && value > min_value;
    };
    const bool cuts_rho = is_too_large(rho_, step.x, path.dual_residual(), 1);
    const bool cuts_delta =
        is_too_large(delta_, step.y, path.primal_residual(), max_norm(path.point().x));
    if (cuts_rho) rho_ /= factor;
    if (cuts_delta) delta_ /= factor;

    // Keep ρδ ≥ `min_product_` by raising the one that did not shrink. That floor then halves.
    const double excess = std::max(1.0, min_product_ / (rho_ * delta_));
    const double rho_exponent = !cuts_rho ? 1 : cuts_delta ? 0.5 : 0;
    rho_ = std::min(rho_ * std::pow(excess, rho_exponent), max_value);
    delta_ = std::min(delta_ * std::pow(excess, 1 - rho_exponent), max_value);
    min_product_ *= 0.5;
  }

 private:
  static constexpr double factor = 10;
  static constexpr double min_value = 2e-20;
  static constexpr double max_value = 1e-2;

  double rho_ = 1e-8;
  double delta_ = 1e-8;
  double min_product_ = 0;
};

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
      for (int iteration = 0; !should_stop() && iteration < max_iterations; ++iteration) {
        monitor_.before_step();
        if (!find_step()) break;
        // The fraction-to-boundary rule: the smaller σ, the nearer to the boundary it may go.
        const double fraction = std::clamp(1 - sigma_, 0.99, 0.9995);
        const StepLengths lengths = step_lengths(step_, fraction);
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

  /// Mehrotra's predictor and corrector, with σ = (the predictor's gap / the gap)³. False if the
  /// step is not accurate.
  bool predict_and_correct() {
    change_ = -point_.s.cwiseProduct(point_.z);
    if (path_.sides() > 0) {
      path_.solve(change_, false, step_);
      const StepLengths affine = step_lengths(step_, 1);
      const double gap = (point_.s + affine.primal * step_.s).dot(point_.z + affine.dual * step_.z);
      sigma_ = std::pow(std::clamp(gap / path_.gap(), 0.0, 1.0), 3);
      change_.array() += sigma_ * path_.mu() - step_.s.array() * step_.z.array();
    }
    if (!(path_.solve(change_, true, step_) <= max_step_error)) return false;
    for (int i = 0; i < max_correctors_ && correct_centrality(); ++i) {
    }
    return all_finite(step_.s) && all_finite(step_.z);
  }

  /// Gondzio's centrality corrector: moves the products sz that would block a longer step into
  /// [σμ/10, 10σμ]. False if that does not lengthen the step.
  bool correct_centrality() {
    const StepLengths before = step_lengths(step_, 1);
    if (std::min(before.primal, before.dual) > 0.9) return false;
    const auto longer = [](double length) { return std::min(1.0, 1.5 * length + 0.2); };
    const auto products = (point_.s + longer(before.primal) * step_.s).array() *
                          (point_.z + longer(before.dual) * step_.z).array();
    const double target = sigma_ * path_.mu();
    trial_change_ = change_.array() +
                    (products.max(0.1 * target).min(10 * target) - products).max(-10 * target);
    if (!(path_.solve(trial_change_, true, trial_) <= max_step_error)) return false;

    const StepLengths after = step_lengths(trial_, 1);
    if (!(after.primal * after.dual > 1.05 * before.primal * before.dual)) return false;
    std::swap(step_, trial_);
    change_.swap(trial_change_);
    return true;
  }

  /// This fraction of the step to the boundary, and at most 1.
  [[nodiscard]] StepLengths step_lengths(const PrimalDual& step, double fraction) const {
    return {std::min(1.0, fraction * step_to_boundary(point_.s, step.s)),
            std::min(1.0, fraction * step_to_boundary(point_.z, step.z))};
  }

  // ---- When to stop

  bool should_stop() {
    const bool is_near = is_near_solution();
    const QpAssessment found = is_near || monitor_.is_watched() ? offer(point_.y) : QpAssessment();
    if (is_near && found.is_converged()) {
      offer(path_.purified_y());
      return true;
    }
    const bool is_acceptable = termination_.has_acceptable_point();
    if (termination_.is_settled() && !is_acceptable) return true;

    const bool is_primal_falling = min_primal_.update(path_.primal_residual());
    const bool is_dual_falling = min_dual_.update(path_.dual_residual());
    const bool is_gap_falling = min_gap_.update(path_.gap());
    const bool has_stepped = step_.y.size() > 0;
    if (has_stepped && !is_acceptable) {
      if (!is_primal_falling && proves_infeasible()) return true;
      if (!is_dual_falling && finds_descent_ray()) return true;
    }
    const bool has_progressed = is_near ? min_error_.update(found.strict_error)
                                        : is_primal_falling || is_dual_falling || is_gap_falling;
    stalls_ = has_progressed ? 0 : stalls_ + 1;
    return stalls_ >= (is_acceptable ? max_stalls_when_acceptable : max_stalls);
  }

  /// The termination test costs a good part of an iteration, so it waits for small residuals.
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
    if (path_.primal_residual() <= 1e-12 || max_norm(point_.y) < min_farkas_multiplier)
      return false;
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

  RunningMinimum min_error_{0.8}, min_primal_{0.8}, min_dual_{0.8}, min_gap_{0.8};
  int stalls_ = 0;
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
