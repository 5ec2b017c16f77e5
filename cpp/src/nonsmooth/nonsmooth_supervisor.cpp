#include "nonsmooth/nonsmooth_supervisor.hpp"

#include <cmath>

#include "core/text.hpp"

namespace talweg::detail {
namespace {

constexpr double endless_growth = 1e15;

}  // namespace

NonsmoothSupervisor::NonsmoothSupervisor(const Oracles& oracles, Monitor& monitor, double tolerance,
                                         const Sample& start)
    : oracles_(oracles),
      monitor_(monitor),
      tolerance_(std::max(tolerance, 1e-13)),
      first_size_(start.x.norm()),
      steepest_(Matrix::Zero(start.x.size(), start.values.size())) {
  // An f that is 0 at the solution takes its scale from the start, up to 1.
  const double reach = start.subgradients.col(0).norm() * (first_size_ > 0 ? first_size_ : 1);
  const double scale = std::max(std::abs(start.f()), 1e-6 * reach);
  least_scale_ = scale > 0 ? std::min(scale, 1.0) : 1;
  take(start);
}

double NonsmoothSupervisor::resolution(double f) const {
  return 10 * tolerance_ * (std::abs(f) + least_scale_);
}

Finding NonsmoothSupervisor::review(const Bundle& bundle, const Candidate& candidate) {
  const Finding finding = test(bundle, candidate);
  if (oracles_.structure == nullptr) return finding;
  return oracles_.structure->review(finding, bundle, candidate, resolution(bundle.centre().f()));
}

void NonsmoothSupervisor::show(const Sample& sample, const Kkt& kkt) {
  if (oracles_.structure == nullptr) return monitor_.record(sample.x, sample.f(), kkt);
  if (!monitor_.is_watched()) return;
  Result shown = result_;
  oracles_.structure->translate(shown);
  monitor_.record(shown.x, shown.fun, shown.kkt);
}

Finding NonsmoothSupervisor::test(const Bundle& bundle, const Candidate& candidate) {
  const Sample& centre = bundle.centre();
  // Over the share of f, an aggregate of h is one of the Lagrangian.
  const Vector shares = bundle.oracle_shares();
  const double factor = shares[0] > 0 ? 1 / shares[0] : 1;
  result_.x = centre.x;
  result_.fun = centre.f();
  result_.jac = factor * candidate.aggregate;
  result_.bound_multipliers = factor * candidate.bound_multipliers;
  result_.multipliers = factor * oracles_.user_multipliers(shares, bundle.row_multipliers());
  result_.kkt = {.stationarity = monitor_.units().gradient_norm(result_.jac),
                 .feasibility = oracles_.user_violation(centre),
                 .complementarity = std::max(factor * (candidate.error - centre.violation()), 0.0)};
  if (shares[0] == 0) result_.kkt.complementarity = infinity;
  steepest_ = steepest_.cwiseMax(centre.subgradients.cwiseAbs() *
                                 oracles_.factors().cwiseInverse().asDiagonal());

  const double size = std::max(centre.x.norm(), first_size_);
  const double reach = candidate.aggregate.norm() * size;
  if (!is_feasible(centre)) {
    const double slight = 1e-3 * centre.violation();
    if (candidate.decrease > 1e-3 * slight || shares[0] > 0) return Finding::unfinished;
    return reach <= slight && cancels(bundle, candidate) ? Finding::infeasible : Finding::too_short;
  }
  const double rounding = 1e-12 * centre.subgradients.col(0).cwiseAbs().dot(centre.x.cwiseAbs());
  const double small = shares[0] * std::max(resolution(centre.f()), rounding);
  // Where the model rules out a least value of 0, even a small f can be asked for a few digits.
  const double f = shares[0] * std::abs(centre.f());
  if (candidate.decrease < 0.5 * f && candidate.decrease > std::max(1e3 * tolerance_ * f, rounding))
    return Finding::unfinished;
  if (!(candidate.decrease <= small && small > 0)) return Finding::unfinished;
  const bool is_flat = reach <= 0.01 * small / std::sqrt(tolerance_) && cancels(bundle, candidate);
  if (!is_flat) return Finding::too_short;
  return oracles_.meets_rows(centre.x, tolerance_) ? Finding::optimal : Finding::unfinished;
}

/// Each constraint is measured by its own slope, so neither f nor its units can excuse it.
bool NonsmoothSupervisor::is_feasible(const Sample& sample) const {
  const Vector sizes = tolerance_ * (sample.x.array().abs() + 1e-3 * std::min(first_size_, 1.0));
  const Vector excess = sample.values - sample.subgradients.cwiseAbs().transpose() * sizes;
  return (excess.tail(excess.size() - 1).array() <= 0).all();
}

/// Variable by variable, since a slight slope may be a variable's small unit.
bool NonsmoothSupervisor::cancels(const Bundle& bundle, const Candidate& candidate) const {
  const Vector shares = bundle.oracle_shares();
  const Vector terms = bundle.slopes().cwiseAbs() * bundle.weights +
                       steepest_ * shares.cwiseProduct(oracles_.factors());
  // At a start that is a smooth minimum, all those terms are rounding themselves.
  const Sample& centre = bundle.centre();
  const double unseen = epsilon * shares[0] * std::abs(centre.f()) / std::max(1.0, centre.x.norm());
  const Vector allowed =
      10 * std::sqrt(tolerance_) * terms.array() + 1e-12 * max_norm(terms) + unseen;
  return (candidate.aggregate.cwiseAbs() - allowed).maxCoeff() <= 0;
}

void NonsmoothSupervisor::take(const Sample& sample) {
  result_.x = sample.x;
  result_.fun = sample.f();
  const Vector slope = sample.subgradients.col(0);
  const Mask is_held = oracles_.held(sample.x, slope);
  result_.jac = is_held.select(0.0, slope);
  result_.bound_multipliers = is_held.select(-slope, 0.0);
  result_.multipliers.setZero(oracles_.count() - 1 + oracles_.A.rows());
  result_.kkt = {.stationarity = monitor_.units().gradient_norm(result_.jac),
                 .feasibility = oracles_.user_violation(sample),
                 .complementarity = 0};
}

bool NonsmoothSupervisor::has_run_away(const Sample& sample) const {
  const auto is_open = (sample.x.array() > 0).select(oracles_.ub, -oracles_.lb).array() == infinity;
  return sample.violation() == 0 &&
         max_norm(is_open.select(sample.x, 0.0)) > endless_growth * std::max(first_size_, 1.0);
}

Result NonsmoothSupervisor::verdict(Status status, std::string message) {
  const std::string figures = text("(aggregate subgradient ", result_.kkt.stationarity,
                                   ", its error ", result_.kkt.complementarity, ")");
  const auto usual_message = [&]() -> std::string {
    switch (status) {
      case Status::solved:
        return text("Solved: the optimality conditions hold ", figures, ".");
      case Status::infeasible:
        return "The constraints cannot all hold: x minimizes their violation.";
      case Status::unbounded:
        return "The problem is unbounded: the objective keeps falling as x grows. Look for a "
               "missing bound or a wrong sign.";
      case Status::not_convex:
        return "The oracle is not convex: a value lies below the cut from another point. Check the "
               "sign of the subgradient, and that the value is exact; if it is noisy, raise tol.";
      case Status::evaluation_failed:
        return "An oracle returned NaN, infinity or a slope beyond 1e150, and no shorter step "
               "avoided that.";
      case Status::stalled:
        return text("Stalled short of the optimality conditions ", figures,
                    ". Try variables of more even scale, or a larger tol.");
      default:
        return monitor_.explain({status});
    }
  };
  result_.status = status;
  result_.message = message.empty() ? usual_message() : std::move(message);
  if (oracles_.structure != nullptr) oracles_.structure->translate(result_);
  monitor_.units().restore(result_);
  monitor_.finish(result_);
  return std::move(result_);
}

}  // namespace talweg::detail
