#include "nonsmooth/bundle_method.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

// Each counts events since the last serious step.
constexpr int most_failures = 30;
constexpr int most_stretches = 40;
constexpr int most_repeats = 30;
// A step closes about this share of the gap to the solution when a constraint holds it back.
constexpr double least_f_share = 0.7;
// The share of the model's fall that an estimate must confirm, and the cuts spent on that.
constexpr double agreement = 0.8;
constexpr int most_estimates = 500;

/// h at the centre, less h at the trial.
double fall_between(const Sample& centre, const Sample& trial) {
  const auto constraints = trial.values.tail(trial.values.size() - 1);
  const double worst = constraints.size() > 0 ? constraints.maxCoeff() : -infinity;
  return centre.violation() - std::max(trial.f() - centre.f(), worst);
}

double inverse_curvature(const Sample& centre, const Sample& trial) {
  const Vector change = trial.subgradients.col(0) - centre.subgradients.col(0);
  const double found = change.dot(trial.x - centre.x) / change.squaredNorm();
  return found > 0 && found < infinity ? found : 0;
}

/// With a cheap estimate of f, the model is first made to agree with it at the candidate.
std::optional<Candidate> propose(Oracles& oracles, Bundle& bundle, Stabilization& stabilization,
                                 double resolution, Monitor& monitor) {
  const Sample& centre = bundle.centre();
  for (int round = 0;; ++round) {
    auto candidate = stabilization.propose(bundle);
    if (!candidate || oracles.structure == nullptr || round == most_estimates) return candidate;
    if (!(candidate->decrease > 0.01 * resolution)) return candidate;
    const auto estimate = oracles.structure->estimate(centre.x + candidate->step);
    if (!estimate || centre.f() - estimate->f() >= agreement * candidate->decrease)
      return candidate;
    bundle.add_cut(*estimate);
    monitor.check_time();
  }
}

}  // namespace

std::optional<Status> run_bundle_method(Oracles& oracles, Bundle& bundle,
                                        Stabilization& stabilization,
                                        NonsmoothSupervisor& supervisor, Monitor& monitor) {
  using enum Finding;
  const Sample& centre = bundle.centre();
  Sample trial = centre;
  int failures = 0;
  int stretches = 0;
  int repeats = 0;
  double largest_size = 0;  // of the terms that the errors are made of

  while (true) {
    const double resolution = supervisor.resolution(centre.f());
    const auto candidate = propose(oracles, bundle, stabilization, resolution, monitor);
    if (!candidate || !std::isfinite(candidate->decrease)) return Status::stalled;
    const auto finding = supervisor.review(bundle, *candidate);
    if (finding == revised) {
      stabilization.stretch(1);
      continue;
    }
    supervisor.show(centre);
    if (finding == optimal) return Status::solved;
    if (finding == infeasible) return Status::infeasible;
    if (supervisor.has_run_away(centre)) return Status::unbounded;
    if (finding == too_short && ++stretches < most_stretches) {
      stabilization.stretch(3);
      continue;
    }

    monitor.before_step();
    const Vector x = (centre.x + candidate->step).cwiseMax(oracles.lb).cwiseMin(oracles.ub);
    // Rounding in the subproblem can hide the last cut from it. A shorter step magnifies that less.
    if ((x - trial.x).norm() <= 1e-6 * candidate->step.norm()) {
      if (++repeats == most_repeats) return Status::stalled;
      stabilization.stretch(0.3);
    }
    if (!oracles.meets_rows(x, supervisor.tolerance())) {
      if (++failures == most_failures) return Status::stalled;
      stabilization.stretch(0.1);
      continue;
    }
    trial.x = x;
    const bool is_finite = oracles.evaluate(trial);
    monitor.count_step();
    if (!is_finite) {
      if (++failures == most_failures) return Status::evaluation_failed;
      stabilization.stretch(0.1);
      continue;
    }

    if (!trial.feasibility_cuts.empty()) {
      for (const FeasibilityCut& cut : trial.feasibility_cuts) {
        if (cut.excludes(centre.x, 1e-6 * (x.norm() + centre.x.norm()))) return Status::not_convex;
        bundle.add_feasibility_cut(cut);
      }
      monitor.note("feasibility cut");
      continue;
    }

    const double fall = fall_between(centre, trial);
    Outcome outcome{
        .is_serious = fall > std::max(stabilization.serious_share() * candidate->decrease, 0.0),
        .gain = fall / candidate->decrease,
        .cut_error = 0,
        .inverse_curvature = inverse_curvature(centre, trial)};
    const double size =
        max_norm(trial.values) + trial.subgradients.norm() * (x.norm() + centre.x.norm());
    largest_size = std::max(largest_size, size);
    const double f_share = oracles.count() > 1 ? bundle.oracle_shares()[0] : 1;
    const bool is_barred_by_f =
        trial.violation() < centre.violation() && trial.f() - centre.f() > centre.violation();
    if (is_barred_by_f) return std::nullopt;
    double least_error = bundle.add_cut(trial);
    outcome.cut_error = bundle.newest_error() / candidate->decrease;
    if (outcome.is_serious) {
      least_error = std::min(least_error, bundle.move_centre(trial));
      failures = stretches = repeats = 0;
    } else {
      monitor.note("null step");
    }
    // The allowance covers an oracle in single precision.
    if (least_error < -supervisor.resolution(centre.f()) - 1e-6 * size - 1e-12 * largest_size) {
      supervisor.take(centre);
      return Status::not_convex;
    }
    if (outcome.is_serious && f_share > 0 && f_share < least_f_share) return std::nullopt;
    stabilization.learn(*candidate, outcome);
  }
}

}  // namespace talweg::detail
