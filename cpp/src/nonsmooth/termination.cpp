#include "nonsmooth/termination.hpp"

#include <cmath>

#include "support/text.hpp"

namespace talweg::detail {
namespace {

// ‖x‖∞ beyond this multiple of max(‖x₀‖, 1) counts as divergence.
constexpr double divergence_ratio = 1e15;
// The relative error of a computed value.
constexpr double value_rounding = 1e-13;
// Variables are badly scaled if their largest subgradient entries differ by this factor.
constexpr double bad_scaling_ratio = 1e3;
// The most oracle calls in a row that may fail to improve on an acceptable point, and the same
// while the model predicts that they will.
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
      largest_entries_(Matrix::Zero(start.x.size(), start.values.size())) {
  // An f that is 0 at the solution takes its scale from the start, up to 1.
  const double scale = std::max(std::abs(f0_), 10 * tolerance_ * first_variation_);
  min_scale_ = scale > 0 ? std::min(scale, 1.0) : 1;
  set_result(start);
}

double NonsmoothTermination::resolution(const Sample& at, double max_scale) const {
  const double f = std::abs(at.f());
  const double variation = std::abs(at.f() - f0_) + first_variation_;
  const double scale = std::min({f + min_scale_, variation > 0 ? variation : infinity, max_scale});
  const double terms = f + at.subgradients.col(0).cwiseAbs().dot(at.x.cwiseAbs());
  return 10 * tolerance_ * scale + value_rounding * terms;
}

CentreStatus NonsmoothTermination::check(const Bundle& bundle, const Candidate& candidate) {
  record_centre(bundle, candidate);
  const CentreStatus status = test_and_confirm(bundle, candidate);
  if (oracles_.decomposed == nullptr) return status;
  const double max_scale = status == CentreStatus::optimal ? infinity : max_converged_scale;
  return oracles_.decomposed->revise_status(status, bundle, candidate,
                                            resolution(bundle.centre(), max_scale));
}

void NonsmoothTermination::show(const Sample& sample, const Kkt& kkt) {
  if (oracles_.decomposed == nullptr) return monitor_.record(sample.x, sample.f(), kkt);
  if (!monitor_.is_watched()) return;
  Result shown = result_;
  oracles_.decomposed->to_user_result(shown);
  monitor_.record(shown.x, shown.fun, shown.kkt);
}

void NonsmoothTermination::record_centre(const Bundle& bundle, const Candidate& candidate) {
  const Sample& centre = bundle.centre();
  // Divided by the weight of f, an aggregate of h is one of the Lagrangian.
  const Vector weights = bundle.oracle_weights();
  const double factor = weights[0] > 0 ? 1 / weights[0] : 1;
  result_.x = centre.x;
  result_.fun = centre.f();
  result_.constraint_values = oracles_.user_values(centre);
  result_.jac = factor * candidate.aggregate;
  result_.bound_multipliers = factor * candidate.bound_multipliers;
  result_.multipliers = factor * oracles_.user_multipliers(weights, bundle.row_multipliers());
  result_.kkt = {
      .stationarity = monitor_.scaling().gradient_norm(result_.jac),
      .feasibility = oracles_.user_violation(centre),
      .complementarity = std::max(factor * (candidate.aggregate_error - centre.violation()), 0.0)};
  if (weights[0] == 0) result_.kkt.complementarity = infinity;
  if (last_centre_.size() > 0 && centre.x == last_centre_) return;

  last_centre_ = centre.x;
  Matrix subgradients = centre.subgradients * oracles_.factors().cwiseInverse().asDiagonal();
  largest_entries_ = largest_entries_.cwiseMax(subgradients.cwiseAbs());
  const Index n = x0_.size();
  if (n <= SubgradientMetric::max_block_size && std::ssize(first_subgradients_) <= 2 * n)
    first_subgradients_.push_back(std::move(subgradients));
}

// ---- The test

CentreStatus NonsmoothTermination::test(const Bundle& bundle, const Candidate& candidate,
                                        double max_scale) const {
  using enum CentreStatus;
  const Sample& centre = bundle.centre();
  const double f_weight = bundle.oracle_weights()[0];
  const double delta = candidate.predicted_decrease;
  // Whether each entry of ŝ is small relative to its terms, and either ‖ŝ‖·‖x − x₀‖ is within the
  // allowance or the terms cancel to the tolerance.
  const auto is_aggregate_small = [&](double allowed_decrease) {
    const Eigen::ArrayXd aggregate = candidate.aggregate.cwiseAbs();
    const Eigen::ArrayXd terms = aggregate_terms(bundle);
    // At a start that is a smooth minimum, all those terms are rounding themselves.
    const double noise = value_rounding * terms.maxCoeff() +
                         epsilon * f_weight * std::abs(centre.f()) / std::max(1.0, centre.x.norm());
    if ((aggregate > 10 * std::sqrt(tolerance_) * terms + noise).any()) return false;
    return candidate.aggregate.norm() * (centre.x - x0_).norm() <= allowed_decrease ||
           (aggregate <=
            tolerance_ * (bundle.subgradients().cwiseAbs() * bundle.weights).array() + noise)
               .all();
  };

  if (!is_feasible(centre)) {
    if (delta > 10 * tolerance_ * centre.violation() || f_weight > 0) return not_converged;
    return is_aggregate_small(std::sqrt(tolerance_) * centre.violation()) ? infeasible
                                                                          : step_too_short;
  }
  // If δ < |f|/2 the model rules out a minimum of 0, so even a small f needs some correct digits.
  const double f = f_weight * std::abs(centre.f());
  const double digits = std::max(1e3 * tolerance_ * f, f_weight * resolution(centre, 0));
  if (delta < 0.5 * f && delta > digits) return not_converged;
  const double small = f_weight * resolution(centre, max_scale);
  if (!(delta <= small && small > 0)) return not_converged;
  if (!is_aggregate_small(0.01 * small / std::sqrt(tolerance_))) return step_too_short;
  return satisfies_rows(centre.x) ? optimal : not_converged;
}

/// The scale of each entry of ŝ: Σ αᵢ|gᵢ|, plus the largest |g| at any centre.
Vector NonsmoothTermination::aggregate_terms(const Bundle& bundle) const {
  return bundle.subgradients().cwiseAbs() * bundle.weights +
         largest_entries_ * bundle.oracle_weights().cwiseProduct(oracles_.factors());
}

/// For each variable, about tol·min(|xⱼ|, ‖x − x₀‖∞), plus rounding.
Vector NonsmoothTermination::negligible_move(const Vector& x) const {
  const double length = std::min(max_norm(x - x0_), max_converged_scale);
  const double min_length = 1e-3 * std::min(x0_.norm(), 1.0);
  return tolerance_ * (x.array().abs() + min_length).min(length) +
         value_rounding * (x.array().abs() + min_length);
}

/// cₖ(x) ≤ |gₖ|ᵀ(negligible move). Each constraint is measured by its own subgradient, so the test
/// does not depend on f or its scale.
bool NonsmoothTermination::is_feasible(const Sample& sample) const {
  if (sample.violation() == 0) return true;
  const Vector excess =
      sample.values - sample.subgradients.cwiseAbs().transpose() * negligible_move(sample.x);
  return (excess.tail(excess.size() - 1).array() <= 0).all();
}

// The master problem leaves a rounding error relative to ‖x‖∞ in every entry of x.
bool NonsmoothTermination::satisfies_rows(const Vector& x) const {
  if (oracles_.A.rows() == 0) return true;
  const Vector rows = oracles_.A * x;
  const Vector move = negligible_move(x).array() + value_rounding * (max_norm(x) + 0.01);
  const Vector violations = (rows - oracles_.upper).cwiseMax(oracles_.lower - rows);
  return (violations - oracles_.A.cwiseAbs() * move).maxCoeff() <= 0;
}

// ---- The attempt to improve on an acceptable point

CentreStatus NonsmoothTermination::test_and_confirm(const Bundle& bundle,
                                                    const Candidate& candidate) {
  using enum CentreStatus;
  const Sample& centre = bundle.centre();
  const auto merit_for = [&](CentreStatus status) {
    return status == optimal ? centre.f() : centre.violation();
  };
  const auto margin_for = [&](CentreStatus status, double max_scale) {
    return status == optimal ? resolution(centre, max_scale) : 10 * tolerance_ * centre.violation();
  };
  if (attempt_ &&
      merit_for(attempt_->status) < attempt_->merit - margin_for(attempt_->status, infinity))
    attempt_.reset();

  const CentreStatus uncapped = test(bundle, candidate, infinity);
  CentreStatus status = uncapped;
  if (uncapped == optimal || uncapped == infeasible) {
    if (attempt_ && attempt_->is_over) return uncapped;
    const bool is_new = !attempt_;
    if (is_new)
      attempt_ = {uncapped, {}, metric(bundle), merit_for(uncapped), infinity, 0, attempt_calls};
    attempt_->result = result_;
    status = test(bundle, candidate, max_converged_scale);
    if (status == not_converged && attempt_->max_calls > 0)
      attempt_->max_calls = promising_attempt_calls;
    const double scaled_norm = max_norm(attempt_->metric.scaled_subgradient(candidate.aggregate));
    const bool cancels = scaled_norm <= 10 * std::sqrt(tolerance_);
    if (cancels && status == uncapped) return status;
    if (!cancels && is_new) status = ill_scaled;
    if (status == uncapped) status = step_too_short;
  }
  if (!attempt_ || attempt_->is_over) return status;

  if (const double merit = merit_for(attempt_->status); merit < attempt_->target_merit) {
    attempt_->target_merit = merit - margin_for(attempt_->status, max_converged_scale);
    attempt_->first_call = monitor_.evaluations();
  }
  if (monitor_.evaluations() < attempt_->first_call + attempt_->max_calls) return status;
  attempt_->is_over = true;
  result_ = attempt_->result;
  return attempt_->status;
}

bool NonsmoothTermination::end_attempt() {
  if (!attempt_ || attempt_->is_over) return false;
  return std::exchange(attempt_->max_calls, 0) > 0;
}

SubgradientMetric NonsmoothTermination::metric(const Bundle& bundle) const {
  // An inactive cut with a large error may be far steeper than f is near x, so it is left out.
  const double max_error = resolution(bundle.centre(), max_converged_scale) / tolerance_;
  const Vector errors = bundle.linearization_errors();
  const Vector weights = bundle.oracle_weights().cwiseProduct(oracles_.factors());
  const Index n = x0_.size();
  Matrix subgradients = Matrix::Zero(n, bundle.size() + std::ssize(first_subgradients_) + 1);
  for (Index i = 0; i < bundle.size(); ++i) {
    if (bundle.weights[i] == 0 && errors[i] > max_error) continue;
    subgradients.col(i) =
        (i < bundle.first_cut() ? bundle.weights[i] : 1) * bundle.subgradients().col(i);
  }
  for (Index i = bundle.size(); const Matrix& first : first_subgradients_)
    subgradients.col(i++) = first * weights;
  if (n > SubgradientMetric::max_block_size) subgradients.rightCols(1) = largest_entries_ * weights;
  return {subgradients, result_.bound_multipliers.array() != 0};
}

bool NonsmoothTermination::is_badly_scaled() const {
  const Eigen::ArrayXd largest =
      (largest_entries_ * oracles_.factors().asDiagonal()).rowwise().maxCoeff();
  return largest.maxCoeff() >
         bad_scaling_ratio * (largest > 0).select(largest, infinity).minCoeff();
}

// ---- The result

void NonsmoothTermination::set_result(const Sample& sample) {
  result_.x = sample.x;
  result_.fun = sample.f();
  result_.constraint_values = oracles_.user_values(sample);
  const Vector subgradient = sample.subgradients.col(0);
  const Mask is_blocked = oracles_.blocked(sample.x, subgradient);
  result_.jac = is_blocked.select(0.0, subgradient);
  result_.bound_multipliers = is_blocked.select(-subgradient, 0.0);
  result_.multipliers.setZero(oracles_.count() - 1 + oracles_.A.rows());
  result_.kkt = {.stationarity = monitor_.scaling().gradient_norm(result_.jac),
                 .feasibility = oracles_.user_violation(sample),
                 .complementarity = 0};
}

bool NonsmoothTermination::has_diverged(const Sample& sample) const {
  const auto is_open = (sample.x.array() > 0).select(oracles_.ub, -oracles_.lb).array() == infinity;
  return sample.violation() == 0 &&
         max_norm(is_open.select(sample.x, 0.0)) > divergence_ratio * std::max(x0_.norm(), 1.0);
}

Result NonsmoothTermination::finish(Status status, std::string message) {
  const std::string figures = text("(aggregate subgradient ", result_.kkt.stationarity,
                                   ", its error ", result_.kkt.complementarity, ")");
  const auto default_message = [&]() -> std::string {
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
               "sign of the subgradient, and that the value is exact; if it is noisy, raise "
               "`tolerance`.";
      case Status::evaluation_failed:
        return "An oracle returned NaN, infinity or a slope beyond 1e150, and no shorter step "
               "avoided that.";
      case Status::stalled:
        return text("Stalled short of the optimality conditions ", figures,
                    ". Try variables of more even scale, or a larger `tolerance`.");
      default:
        return monitor_.explain({status});
    }
  };
  result_.status = status;
  result_.message = message.empty() ? default_message() : std::move(message);
  if (oracles_.decomposed != nullptr) oracles_.decomposed->to_user_result(result_);
  monitor_.scaling().restore(result_);
  monitor_.finish(result_);
  return std::move(result_);
}

}  // namespace talweg::detail
