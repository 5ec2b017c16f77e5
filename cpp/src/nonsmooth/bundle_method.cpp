#include "nonsmooth/bundle_method.hpp"

#include <cmath>

#include "nonsmooth/block_master.hpp"

namespace talweg::detail {
namespace {

// Each counts events since the last serious step.
constexpr int max_failures = 30;
constexpr int max_lengthenings = 40;
constexpr int lengthenings_before_rescaling = 10;
constexpr int max_repeats = 30;
// With an active constraint, a step closes about the fraction of the gap that is f's weight in the
// aggregate. Below this weight the constraints are scaled up.
constexpr double min_f_weight = 0.7;

/// h(centre) − h(trial).
double decrease_between(const Sample& centre, const Sample& trial) {
  const auto constraints = trial.values.tail(trial.values.size() - 1);
  const double worst = constraints.size() > 0 ? constraints.maxCoeff() : -infinity;
  return centre.violation() - std::max(trial.f() - centre.f(), worst);
}

/// ΔxᵀΔs/‖Δs‖², or 0 unless that is positive and finite.
double inverse_curvature(const Sample& centre, const Sample& trial) {
  const auto change = trial.subgradients.col(0) - centre.subgradients.col(0);
  const double ratio = change.dot(trial.x - centre.x) / change.squaredNorm();
  return ratio > 0 && ratio < infinity ? ratio : 0;
}

/// Why a run ends. Without a status, it asks for a restart with the constraints scaled up.
struct End {
  std::optional<Status> status;
};

class BundleMethod {
 public:
  BundleMethod(Oracles& oracles, Bundle& bundle, Stabilization& stabilization, Rescaling& rescaling,
               NonsmoothTermination& termination, Monitor& monitor)
      : oracles_(oracles),
        bundle_(bundle),
        stabilization_(&stabilization),
        rescaling_(rescaling),
        termination_(termination),
        monitor_(monitor),
        centre_(bundle.centre()),
        trial_(centre_) {
    if (oracles.decomposed != nullptr && oracles.decomposed->models)
      block_master_.emplace(oracles, bundle, termination, monitor);
  }

  /// A stall may be due to bad scaling, and does not undo a point that was acceptable.
  End run() {
    if (rescaling_.metric) adopt_metric();
    while (true) {
      const End end = iterate();
      const bool is_stalled = end.status == Status::stalled;
      if ((is_stalled || end.status == Status::evaluation_failed) && termination_.end_attempt()) {
        rescale();
      } else if (!is_stalled || !rescale_after_progress()) {
        return is_stalled && has_flat_constraint() ? End() : end;
      }
    }
  }

 private:
  End iterate() {
    using enum CentreStatus;
    while (true) {
      const auto candidate = block_master_ ? block_master_->solve(*stabilization_)
                                           : stabilization_->solve_master(bundle_);
      if (!candidate || !std::isfinite(candidate->predicted_decrease)) return {Status::stalled};

      const CentreStatus status = termination_.check(bundle_, *candidate);
      if (status == bounds_changed) {
        stabilization_->scale_steps(1);
        continue;
      }
      termination_.show(centre_);
      if (status == optimal) return {Status::solved};
      if (status == infeasible) return {Status::infeasible};
      if (termination_.has_diverged(centre_)) return {Status::unbounded};

      if (status == ill_scaled || is_slowed_by_scaling()) {
        rescale();
      } else if (status == step_too_short && ++lengthenings_ < max_lengthenings) {
        if (lengthenings_ == lengthenings_before_rescaling && rescale_after_progress()) continue;
        stabilization_->scale_steps(3);
      } else if (const auto end = try_candidate(*candidate)) {
        return *end;
      }
    }
  }

  void rescale() {
    monitor_.note("variables rescaled");
    rescaling_.metric = termination_.metric(bundle_);
    rescaled_at_ = merit();
    adopt_metric();
  }

  /// Switches to proximal steps. The first aims at the violation, or at a modest decrease of f.
  void adopt_metric() {
    const double wanted = std::max(centre_.violation(), termination_.resolution(centre_) /
                                                            std::sqrt(termination_.tolerance()));
    const Vector aggregate =
        rescaling_.metric->scaled_subgradient(bundle_.aggregate(bundle_.weights));
    const double t = wanted / std::max(aggregate.squaredNorm(), 1.0);
    stabilization_ = &in_metric_.emplace(bundle_, t, false, rescaling_.metric);
    failures_ = lengthenings_ = repeats_ = 0;
  }

  /// Whether most steps since the last check were null, and the variables are badly scaled. It
  /// checks whenever the count of iterations has doubled.
  bool is_slowed_by_scaling() {
    const Index iterations = monitor_.iterations();
    if (!rescaling_.is_eager || iterations < rescaling_.next_check) return false;
    rescaling_.next_check = 2 * iterations;
    return 2 * std::exchange(rescaling_.null_steps, 0) > iterations / 2 &&
           termination_.is_badly_scaled();
  }

  /// Whether a constraint is so flat that it takes much of the weight in the aggregate from f.
  [[nodiscard]] bool has_flat_constraint() const {
    const double f_weight = oracles_.count() > 1 ? bundle_.oracle_weights()[0] : 1;
    return f_weight > 0 && f_weight < min_f_weight;
  }

  bool rescale_after_progress() {
    const bool has_decreased = merit() < rescaled_at_ - resolution();
    if (has_decreased) rescale();
    return has_decreased;
  }

  [[nodiscard]] double merit() const { return centre_.f() + centre_.violation(); }
  [[nodiscard]] double resolution() const {
    return termination_.resolution(centre_, NonsmoothTermination::max_converged_scale);
  }

  std::optional<End> try_candidate(const Candidate& candidate) {
    monitor_.before_step();
    x_ = (centre_.x + bundle_.within_feasibility_cuts(candidate.step))
             .cwiseMax(oracles_.lb)
             .cwiseMin(oracles_.ub);
    // The same candidate again: rounding hid the last cut from the master problem. A shorter step
    // magnifies rounding less.
    if ((x_ - trial_.x).norm() <= 1e-6 * candidate.step.norm()) {
      if (++repeats_ == max_repeats) return End{Status::stalled};
      stabilization_->scale_steps(0.3);
    }
    if (!termination_.satisfies_rows(x_)) return shorten_step(Status::stalled);

    trial_.x = x_;
    const bool is_finite = oracles_.evaluate(trial_);
    monitor_.count_step();
    if (!is_finite) return shorten_step(Status::evaluation_failed);
    return trial_.feasibility_cuts.empty() ? serious_or_null_step(candidate)
                                           : add_feasibility_cuts();
  }

  /// Asks for a shorter step, or ends with `status` if that has failed too often.
  std::optional<End> shorten_step(Status status) {
    if (++failures_ == max_failures) return End{status};
    stabilization_->scale_steps(0.1);
    return std::nullopt;
  }

  std::optional<End> add_feasibility_cuts() {
    for (const FeasibilityCut& cut : trial_.feasibility_cuts) {
      if (cut.excludes(centre_.x, 1e-6 * span())) return End{Status::not_convex};
      bundle_.add_feasibility_cut(cut);
    }
    monitor_.note("feasibility cut");
    ++rescaling_.null_steps;
    return std::nullopt;
  }

  /// Adds the trial's cut, and makes a serious or a null step by the descent test.
  std::optional<End> serious_or_null_step(const Candidate& candidate) {
    // The trial is less infeasible, but h rejects it as f rose by more than the violation.
    const bool is_blocked_by_f =
        trial_.violation() < centre_.violation() && trial_.f() - centre_.f() > centre_.violation();
    if (is_blocked_by_f) return End();

    const double actual_decrease = decrease_between(centre_, trial_);
    const bool had_flat_constraint = has_flat_constraint();
    const double terms = max_norm(trial_.values) + trial_.subgradients.norm() * span();
    double min_error = bundle_.add_cut(trial_);
    const double delta = candidate.predicted_decrease;
    const StepOutcome outcome{
        .is_serious = actual_decrease > std::max(stabilization_->descent_fraction() * delta, 0.0),
        .decrease_ratio = actual_decrease / delta,
        .error_ratio = bundle_.newest_error() / delta,
        .inverse_curvature = inverse_curvature(centre_, trial_)};
    if (outcome.is_serious) {
      min_error = std::min(min_error, bundle_.move_centre(trial_));
      failures_ = lengthenings_ = repeats_ = 0;
    } else {
      monitor_.note("null step");
      ++rescaling_.null_steps;
    }

    if (disproves_convexity(min_error, terms)) {
      termination_.set_result(centre_);
      return End{Status::not_convex};
    }
    if (outcome.is_serious && had_flat_constraint) return End();
    stabilization_->update(candidate, outcome);
    return std::nullopt;
  }

  /// Whether a linearization error is negative beyond rounding. `terms` is the size of the numbers
  /// that it was computed from. The allowance covers an oracle in single precision.
  bool disproves_convexity(double error, double terms) {
    largest_terms_ = std::max(largest_terms_, terms);
    return error < -termination_.resolution(centre_) - 1e-6 * terms - 1e-12 * largest_terms_;
  }

  [[nodiscard]] double span() const { return trial_.x.norm() + centre_.x.norm(); }

  Oracles& oracles_;
  Bundle& bundle_;
  Stabilization* stabilization_;
  Rescaling& rescaling_;
  std::optional<ProximalStabilization> in_metric_;
  std::optional<BlockMaster> block_master_;
  double rescaled_at_ = infinity;  // the merit at the last rescaling
  NonsmoothTermination& termination_;
  Monitor& monitor_;
  const Sample& centre_;
  Sample trial_;
  Vector x_;
  int failures_ = 0, lengthenings_ = 0, repeats_ = 0;
  double largest_terms_ = 0;
};

}  // namespace

std::optional<Status> run_bundle_method(Oracles& oracles, Bundle& bundle,
                                        Stabilization& stabilization, Rescaling& rescaling,
                                        NonsmoothTermination& termination, Monitor& monitor) {
  return BundleMethod(oracles, bundle, stabilization, rescaling, termination, monitor).run().status;
}

}  // namespace talweg::detail
