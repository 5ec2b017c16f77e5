#include "nonsmooth/nonsmooth_termination.hpp"

#include <cmath>

#include "support/text.hpp"

namespace talweg::detail {
namespace {

constexpr double endless_growth = 1e15;
// The relative error of a computed value.
constexpr double value_rounding = 1e-13;
// A ratio between the steepest slopes of two variables.
constexpr double uneven_slopes = 1e3;
// Calls in a row that fail to beat an acceptable point, and the same if the model promises to.
constexpr Index attempt_calls = 20;
constexpr Index promising_attempt_calls = 200;

}  // namespace

NonsmoothTermination::NonsmoothTermination(const Oracles& oracles, Monitor& monitor,
                                           double tolerance, const Sample& start)
    : oracles_(oracles),
      monitor_(monitor),
      tolerance_(std::max(tolerance, value_rounding)),
      x0_(start.x),
      f0_(start.f()),
      first_variation_(start.subgradients.col(0).norm() * (x0_.isZero(0) ? 1 : x0_.norm())),
      steepest_(Matrix::Zero(start.x.size(), start.values.size())) {
  // An f that is 0 at the solution takes its scale from the start, up to 1.
  const double scale = std::max(std::abs(f0_), 10 * tolerance_ * first_variation_);
  min_scale_ = scale > 0 ? std::min(scale, 1.0) : 1;
  take(start);
}

double NonsmoothTermination::resolution(const Sample& at, double max_scale) const {
  const double f = std::abs(at.f());
  const double variation = std::abs(at.f() - f0_) + first_variation_;
  const double scale = std::min({f + min_scale_, variation > 0 ? variation : infinity, max_scale});
  const double terms = f + at.subgradients.col(0).cwiseAbs().dot(at.x.cwiseAbs());
  return 10 * tolerance_ * scale + value_rounding * terms;
}

Finding NonsmoothTermination::review(const Bundle& bundle, const Candidate& candidate) {
  record(bundle, candidate);
  const Finding finding = try_to_beat(bundle, candidate);
  if (oracles_.structure == nullptr) return finding;
  const double max_scale = finding == Finding::optimal ? infinity : max_converged_scale;
  return oracles_.structure->review(finding, bundle, candidate,
                                    resolution(bundle.centre(), max_scale));
}

void NonsmoothTermination::show(const Sample& sample, const Kkt& kkt) {
  if (oracles_.structure == nullptr) return monitor_.record(sample.x, sample.f(), kkt);
  if (!monitor_.is_watched()) return;
  Result shown = result_;
  oracles_.structure->translate(shown);
  monitor_.record(shown.x, shown.fun, shown.kkt);
}

void NonsmoothTermination::record(const Bundle& bundle, const Candidate& candidate) {
  const Sample& centre = bundle.centre();
  // Over the share of f, an aggregate of h is one of the Lagrangian.
  const Vector shares = bundle.oracle_shares();
  const double factor = shares[0] > 0 ? 1 / shares[0] : 1;
  result_.x = centre.x;
  result_.fun = centre.f();
  result_.constraint_values = oracles_.user_values(centre);
  result_.jac = factor * candidate.aggregate;
  result_.bound_multipliers = factor * candidate.bound_multipliers;
  result_.multipliers = factor * oracles_.user_multipliers(shares, bundle.row_multipliers());
  result_.kkt = {.stationarity = monitor_.units().gradient_norm(result_.jac),
                 .feasibility = oracles_.user_violation(centre),
                 .complementarity = std::max(factor * (candidate.error - centre.violation()), 0.0)};
  if (shares[0] == 0) result_.kkt.complementarity = infinity;
  if (last_centre_.size() > 0 && centre.x == last_centre_) return;

  last_centre_ = centre.x;
  Matrix slopes = centre.subgradients * oracles_.factors().cwiseInverse().asDiagonal();
  steepest_ = steepest_.cwiseMax(slopes.cwiseAbs());
  const Index n = x0_.size();
  if (n <= Metric::max_block_size && std::ssize(first_slopes_) <= 2 * n)
    first_slopes_.push_back(std::move(slopes));
}

// ---- The test

Finding NonsmoothTermination::test(const Bundle& bundle, const Candidate& candidate,
                                   double max_scale) const {
  const Sample& centre = bundle.centre();
  const double f_share = bundle.oracle_shares()[0];
  // Whether ŝ cancels, and promises little over the distance travelled.
  const auto is_flat = [&](double allowed_fall) {
    const Eigen::ArrayXd slope = candidate.aggregate.cwiseAbs();
    const Eigen::ArrayXd terms = aggregate_terms(bundle);
    // At a start that is a smooth minimum, all those terms are rounding themselves.
    const double noise = value_rounding * terms.maxCoeff() +
                         epsilon * f_share * std::abs(centre.f()) / std::max(1.0, centre.x.norm());
    if ((slope > 10 * std::sqrt(tolerance_) * terms + noise).any()) return false;
    return candidate.aggregate.norm() * (centre.x - x0_).norm() <= allowed_fall ||
           (slope <= tolerance_ * (bundle.slopes().cwiseAbs() * bundle.weights).array() + noise)
               .all();
  };

  if (!is_feasible(centre)) {
    if (candidate.decrease > 10 * tolerance_ * centre.violation() || f_share > 0)
      return Finding::unfinished;
    return is_flat(std::sqrt(tolerance_) * centre.violation()) ? Finding::infeasible
                                                               : Finding::too_short;
  }
  // Where the model rules out a least value of 0, even a small f can be asked for a few digits.
  const double f = f_share * std::abs(centre.f());
  const double digits = std::max(1e3 * tolerance_ * f, f_share * resolution(centre, 0));
  if (candidate.decrease < 0.5 * f && candidate.decrease > digits) return Finding::unfinished;
  const double small = f_share * resolution(centre, max_scale);
  if (!(candidate.decrease <= small && small > 0)) return Finding::unfinished;
  if (!is_flat(0.01 * small / std::sqrt(tolerance_))) return Finding::too_short;
  return meets_rows(centre.x) ? Finding::optimal : Finding::unfinished;
}

/// What each entry of ŝ is made of, and the steepest slope that its variable had at any centre.
Vector NonsmoothTermination::aggregate_terms(const Bundle& bundle) const {
  return bundle.slopes().cwiseAbs() * bundle.weights +
         steepest_ * bundle.oracle_shares().cwiseProduct(oracles_.factors());
}

Vector NonsmoothTermination::negligible_move(const Vector& x) const {
  const double length = std::min(max_norm(x - x0_), max_converged_scale);
  const double min_length = 1e-3 * std::min(x0_.norm(), 1.0);
  return tolerance_ * (x.array().abs() + min_length).min(length) +
         value_rounding * (x.array().abs() + min_length);
}

/// Each constraint is measured by its own slope, so neither f nor its units can excuse it.
bool NonsmoothTermination::is_feasible(const Sample& sample) const {
  if (sample.violation() == 0) return true;
  const Vector excess =
      sample.values - sample.subgradients.cwiseAbs().transpose() * negligible_move(sample.x);
  return (excess.tail(excess.size() - 1).array() <= 0).all();
}

// The subproblem leaves an error of the largest entry of x in each.
bool NonsmoothTermination::meets_rows(const Vector& x) const {
  if (oracles_.A.rows() == 0) return true;
  const Vector rows = oracles_.A * x;
  const Vector move = negligible_move(x).array() + value_rounding * (max_norm(x) + 0.01);
  const Vector violations = (rows - oracles_.upper).cwiseMax(oracles_.lower - rows);
  return (violations - oracles_.A.cwiseAbs() * move).maxCoeff() <= 0;
}

// ---- The attempt to beat an acceptable point

Finding NonsmoothTermination::try_to_beat(const Bundle& bundle, const Candidate& candidate) {
  const Sample& centre = bundle.centre();
  const auto merit_for = [&](Finding finding) {
    return finding == Finding::optimal ? centre.f() : centre.violation();
  };
  const auto margin_for = [&](Finding finding, double max_scale) {
    return finding == Finding::optimal ? resolution(centre, max_scale)
                                       : 10 * tolerance_ * centre.violation();
  };
  if (attempt_ &&
      merit_for(attempt_->finding) < attempt_->merit - margin_for(attempt_->finding, infinity))
    attempt_.reset();

  const Finding loose = test(bundle, candidate, infinity);
  Finding found = loose;
  if (loose == Finding::optimal || loose == Finding::infeasible) {
    if (attempt_ && attempt_->is_over) return loose;
    const bool is_new = !attempt_;
    if (is_new)
      attempt_ = {loose, {}, metric(bundle), merit_for(loose), infinity, 0, attempt_calls};
    attempt_->result = result_;
    found = test(bundle, candidate, max_converged_scale);
    if (found == Finding::unfinished && attempt_->max_calls > 0)
      attempt_->max_calls = promising_attempt_calls;
    const double slope = max_norm(attempt_->metric.scaled_slope(candidate.aggregate));
    const bool cancels = slope <= 10 * std::sqrt(tolerance_);
    if (cancels && found == loose) return found;
    if (!cancels && is_new) found = Finding::ill_scaled;
    if (found == loose) found = Finding::too_short;
  }
  if (!attempt_ || attempt_->is_over) return found;

  if (const double merit = merit_for(attempt_->finding); merit < attempt_->to_beat) {
    attempt_->to_beat = merit - margin_for(attempt_->finding, max_converged_scale);
    attempt_->first_call = monitor_.evaluations();
  }
  if (monitor_.evaluations() < attempt_->first_call + attempt_->max_calls) return found;
  attempt_->is_over = true;
  result_ = attempt_->result;
  return attempt_->finding;
}

bool NonsmoothTermination::end_attempt() {
  if (!attempt_ || attempt_->is_over) return false;
  return std::exchange(attempt_->max_calls, 0) > 0;
}

Metric NonsmoothTermination::metric(const Bundle& bundle) const {
  // A cut from far above may be far steeper than anything near x.
  const double max_error = resolution(bundle.centre(), max_converged_scale) / tolerance_;
  const Vector offsets = bundle.offsets();
  const Vector mix = bundle.oracle_shares().cwiseProduct(oracles_.factors());
  const Index n = x0_.size();
  Matrix slopes = Matrix::Zero(n, bundle.size() + std::ssize(first_slopes_) + 1);
  for (Index i = 0; i < bundle.size(); ++i) {
    if (bundle.weights[i] == 0 && offsets[i] > max_error) continue;
    slopes.col(i) = (i < bundle.first_cut() ? bundle.weights[i] : 1) * bundle.slopes().col(i);
  }
  for (Index i = bundle.size(); const Matrix& first : first_slopes_) slopes.col(i++) = first * mix;
  if (n > Metric::max_block_size) slopes.rightCols(1) = steepest_ * mix;
  return {slopes, result_.bound_multipliers.array() != 0};
}

bool NonsmoothTermination::has_uneven_units() const {
  const Eigen::ArrayXd slopes = (steepest_ * oracles_.factors().asDiagonal()).rowwise().maxCoeff();
  return slopes.maxCoeff() > uneven_slopes * (slopes > 0).select(slopes, infinity).minCoeff();
}

// ---- The result

void NonsmoothTermination::take(const Sample& sample) {
  result_.x = sample.x;
  result_.fun = sample.f();
  result_.constraint_values = oracles_.user_values(sample);
  const Vector slope = sample.subgradients.col(0);
  const Mask is_held = oracles_.held(sample.x, slope);
  result_.jac = is_held.select(0.0, slope);
  result_.bound_multipliers = is_held.select(-slope, 0.0);
  result_.multipliers.setZero(oracles_.count() - 1 + oracles_.A.rows());
  result_.kkt = {.stationarity = monitor_.units().gradient_norm(result_.jac),
                 .feasibility = oracles_.user_violation(sample),
                 .complementarity = 0};
}

bool NonsmoothTermination::has_run_away(const Sample& sample) const {
  const auto is_open = (sample.x.array() > 0).select(oracles_.ub, -oracles_.lb).array() == infinity;
  return sample.violation() == 0 &&
         max_norm(is_open.select(sample.x, 0.0)) > endless_growth * std::max(x0_.norm(), 1.0);
}

Result NonsmoothTermination::verdict(Status status, std::string message) {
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
