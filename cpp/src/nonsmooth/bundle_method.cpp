#include "nonsmooth/bundle_method.hpp"

#include <cmath>

#include "nonsmooth/proximal_rules.hpp"

namespace talweg::detail {
namespace {

// Each counts events since the last serious step.
constexpr int max_failures = 30;
constexpr int max_stretches = 40;
constexpr int stretches_before_rescaling = 10;
constexpr int max_repeats = 30;
// A step closes about this share of the gap to the solution when a constraint holds it back.
constexpr double min_f_share = 0.7;
// The share of the model's fall that an estimate must confirm, and the cuts spent on that.
constexpr double agreement = 0.8;
constexpr int max_estimates = 500;

/// h at the centre, less h at the trial.
double fall_between(const Sample& centre, const Sample& trial) {
  const auto constraints = trial.values.tail(trial.values.size() - 1);
  const double worst = constraints.size() > 0 ? constraints.maxCoeff() : -infinity;
  return centre.violation() - std::max(trial.f() - centre.f(), worst);
}

double inverse_curvature(const Sample& centre, const Sample& trial) {
  const auto change = trial.subgradients.col(0) - centre.subgradients.col(0);
  const double found = change.dot(trial.x - centre.x) / change.squaredNorm();
  return found > 0 && found < infinity ? found : 0;
}

/// Why a round of the method ends. Without a status, the constraints should be made steeper.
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
        trial_(centre_) {}

  /// A stall may be owed to the scaling, and does not undo a point that was acceptable.
  End run() {
    if (rescaling_.metric) adopt_metric();
    while (true) {
      const End end = iterate();
      const bool is_stalled = end.status == Status::stalled;
      if ((is_stalled || end.status == Status::evaluation_failed) && termination_.end_attempt()) {
        rescale();
      } else if (!is_stalled || !rescale_after_progress()) {
        return is_stalled && is_held_back() ? End() : end;
      }
    }
  }

 private:
  End iterate() {
    using enum Finding;
    while (true) {
      const auto candidate = propose();
      if (!candidate || !std::isfinite(candidate->decrease)) return {Status::stalled};

      const Finding finding = termination_.review(bundle_, *candidate);
      if (finding == revised) {
        stabilization_->stretch(1);
        continue;
      }
      termination_.show(centre_);
      if (finding == optimal) return {Status::solved};
      if (finding == infeasible) return {Status::infeasible};
      if (termination_.has_run_away(centre_)) return {Status::unbounded};

      if (finding == ill_scaled || crawls_in_uneven_units()) {
        rescale();
      } else if (finding == too_short && ++stretches_ < max_stretches) {
        if (stretches_ == stretches_before_rescaling && rescale_after_progress()) continue;
        stabilization_->stretch(3);
      } else if (const auto end = step_to(*candidate)) {
        return *end;
      }
    }
  }

  void rescale() {
    monitor_.note("variables rescaled");
    rescaling_.metric = termination_.metric(bundle_);
    rescaled_at_ = height();
    adopt_metric();
  }

  /// Goes on by proximal steps. The first aims to end the violation, or at a modest fall of f.
  void adopt_metric() {
    const double fall = std::max(centre_.violation(), termination_.resolution(centre_) /
                                                          std::sqrt(termination_.tolerance()));
    const Vector slope = rescaling_.metric->scaled_slope(bundle_.aggregate(bundle_.weights));
    const double t = fall / std::max(slope.squaredNorm(), 1.0);
    stabilization_ = &rescaled_.emplace(bundle_, t, false, rescaling_.metric);
    failures_ = stretches_ = repeats_ = 0;
  }

  /// Looks whenever the count of iterations has doubled. It crawls if most steps were null.
  bool crawls_in_uneven_units() {
    const Index iterations = monitor_.iterations();
    if (!rescaling_.is_eager || iterations < rescaling_.next_look) return false;
    rescaling_.next_look = 2 * iterations;
    return 2 * std::exchange(rescaling_.null_steps, 0) > iterations / 2 &&
           termination_.has_uneven_units();
  }

  /// Whether a constraint is so flat that it takes most of the weight from f.
  [[nodiscard]] bool is_held_back() const {
    const double f_share = oracles_.count() > 1 ? bundle_.oracle_shares()[0] : 1;
    return f_share > 0 && f_share < min_f_share;
  }

  bool rescale_after_progress() {
    const bool has_fallen = height() < rescaled_at_ - resolution();
    if (has_fallen) rescale();
    return has_fallen;
  }

  [[nodiscard]] double height() const { return centre_.f() + centre_.violation(); }
  [[nodiscard]] double resolution() const {
    return termination_.resolution(centre_, NonsmoothTermination::max_converged_scale);
  }

  /// With a cheap estimate of f, the model is first made to agree with it at the candidate.
  std::optional<Candidate> propose() {
    for (int round = 0;; ++round) {
      auto candidate = stabilization_->propose(bundle_);
      if (!candidate || oracles_.structure == nullptr || round == max_estimates) return candidate;
      if (!(candidate->decrease > 0.01 * resolution())) return candidate;
      const auto estimate = oracles_.structure->estimate(centre_.x + candidate->step);
      if (!estimate || centre_.f() - estimate->f() >= agreement * candidate->decrease)
        return candidate;
      bundle_.add_cut(*estimate);
      monitor_.check_time();
    }
  }

  std::optional<End> step_to(const Candidate& candidate) {
    monitor_.before_step();
    x_ = (centre_.x + candidate.step).cwiseMax(oracles_.lb).cwiseMin(oracles_.ub);
    // Rounding in the subproblem can hide the last cut from it. A shorter step magnifies that less.
    if ((x_ - trial_.x).norm() <= 1e-6 * candidate.step.norm()) {
      if (++repeats_ == max_repeats) return End{Status::stalled};
      stabilization_->stretch(0.3);
    }
    if (!termination_.meets_rows(x_)) return retreat(Status::stalled);

    trial_.x = x_;
    const bool is_finite = oracles_.evaluate(trial_);
    monitor_.count_step();
    if (!is_finite) return retreat(Status::evaluation_failed);
    return trial_.feasibility_cuts.empty() ? learn_from_trial(candidate) : add_feasibility_cuts();
  }

  /// Asks for a shorter step, or ends with `status` if that has failed too often.
  std::optional<End> retreat(Status status) {
    if (++failures_ == max_failures) return End{status};
    stabilization_->stretch(0.1);
    return std::nullopt;
  }

  std::optional<End> add_feasibility_cuts() {
    for (const FeasibilityCut& cut : trial_.feasibility_cuts) {
      if (cut.excludes(centre_.x, 1e-6 * span())) return End{Status::not_convex};
      bundle_.add_feasibility_cut(cut);
    }
    monitor_.note("feasibility cut");
    return std::nullopt;
  }

  /// The trial's cut joins the model, and after a serious step it becomes the centre.
  std::optional<End> learn_from_trial(const Candidate& candidate) {
    const bool is_barred_by_f =
        trial_.violation() < centre_.violation() && trial_.f() - centre_.f() > centre_.violation();
    if (is_barred_by_f) return End();

    const double fall = fall_between(centre_, trial_);
    const bool was_held_back = is_held_back();
    const double terms = max_norm(trial_.values) + trial_.subgradients.norm() * span();
    double min_error = bundle_.add_cut(trial_);
    const Outcome outcome{
        .is_serious = fall > std::max(stabilization_->serious_share() * candidate.decrease, 0.0),
        .gain = fall / candidate.decrease,
        .cut_error = bundle_.newest_error() / candidate.decrease,
        .inverse_curvature = inverse_curvature(centre_, trial_)};
    if (outcome.is_serious) {
      min_error = std::min(min_error, bundle_.move_centre(trial_));
      failures_ = stretches_ = repeats_ = 0;
    } else {
      monitor_.note("null step");
      ++rescaling_.null_steps;
    }

    if (disproves_convexity(min_error, terms)) {
      termination_.take(centre_);
      return End{Status::not_convex};
    }
    if (outcome.is_serious && was_held_back) return End();
    stabilization_->learn(candidate, outcome);
    return std::nullopt;
  }

  /// `terms` is the size of those that the error is made of. The allowance covers an oracle in
  /// single precision.
  bool disproves_convexity(double error, double terms) {
    largest_terms_ = std::max(largest_terms_, terms);
    return error < -termination_.resolution(centre_) - 1e-6 * terms - 1e-12 * largest_terms_;
  }

  [[nodiscard]] double span() const { return trial_.x.norm() + centre_.x.norm(); }

  Oracles& oracles_;
  Bundle& bundle_;
  Stabilization* stabilization_;
  Rescaling& rescaling_;
  std::optional<ProximalRule> rescaled_;
  double rescaled_at_ = infinity;  // as a height
  NonsmoothTermination& termination_;
  Monitor& monitor_;
  const Sample& centre_;
  Sample trial_;
  Vector x_;
  int failures_ = 0, stretches_ = 0, repeats_ = 0;
  double largest_terms_ = 0;
};

}  // namespace

std::optional<Status> run_bundle_method(Oracles& oracles, Bundle& bundle,
                                        Stabilization& stabilization, Rescaling& rescaling,
                                        NonsmoothTermination& termination, Monitor& monitor) {
  return BundleMethod(oracles, bundle, stabilization, rescaling, termination, monitor).run().status;
}

}  // namespace talweg::detail
