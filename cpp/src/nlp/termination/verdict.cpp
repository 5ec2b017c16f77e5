/// What `Termination` does once a method has stopped. ℓ, φ and τ are those of optimality.hpp.
#include <utility>

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/termination/messages.hpp"
#include "nlp/termination/sufficiency.hpp"
#include "nlp/termination/termination.hpp"
#include "support/text.hpp"

namespace talweg::detail {

bool Termination::ends_run_at(const Point& point, bool has_stalled) {
  outcome_ = test_fully(point, has_stalled ? Occasion::stall : Occasion::end_of_budget);
  return outcome_.has_value();
}

Outcome Termination::conclude(Point& point, Stop stop) {
  if (outcome_) return *std::move(outcome_);
  if (has_diverged_) {
    best_.take(point, found_);
    const bool is_unbounded = divergence_.keeps_falling(point);
    return verdict(is_unbounded ? Status::unbounded : Status::stalled,
                   explain_divergence(monitor_.scaling().point(point.x), monitor_.shown(point.f()),
                                      is_unbounded, evaluator_.model().names()));
  }

  if (std::optional<Outcome> outcome = test_fully(point, Occasion::last))
    return *std::move(outcome);
  if (!failure_.empty()) return verdict(Status::stalled, failure_);
  if (const auto wrong = check_derivatives(point, true)) return verdict(Status::stalled, *wrong);
  if (stop == Stop::least_violation && !best_.is_nearly_feasible()) return describe_conflict();
  if (advice_.empty())
    advice_ = guess_cause_of_stall(best_.is_feasible(), point, found_.multipliers);
  return verdict(Status::stalled, explain_stall(best_.kkt(), advice_));
}

/// Returns a success, a wrong derivative or a better start, if it finds one. `point` is the last
/// iterate. While other methods are left to try, they are preferred to a small step from a stall.
std::optional<Outcome> Termination::test_fully(Point point, Occasion occasion) {
  if (is_phase_one()) return std::nullopt;
  if (occasion == Occasion::end_of_budget && !found_.is_feasible) return rescale(point);
  if (!return_to_best(point) || !found_.is_feasible) return rescale(point);
  failure_.clear();
  const bool passes = found_.passes();
  if (const auto wrong = check_derivatives(point, false)) return verdict(Status::stalled, *wrong);
  if (passes && accepts_stationary_points_) return describe_stationary_point(point);

  if (may_rescale()) {
    const double visible = criteria_.resolution() * criteria_.objective_scale;
    const Vector factors = estimate_scales_of_violation(evaluator_, point, visible);
    if (factors.size() > 0) return restart_at(point, factors);
  }

  using enum ChallengeResult::Kind;
  ChallengeResult finding = challenge_point(point);
  // A method that was still moving along a valley may yet gain much, so this is no minimum.
  if (occasion == Occasion::end_of_budget && !passes && !finding.has_kink) return rescale(point);
  if (const std::optional<Evidence> evidence = doubt_about_scales(point, finding)) {
    if (std::optional<Outcome> rescaled = rescale(point, *evidence)) return rescaled;
  }
  if (finding.kind == unexplained && measure_noise(point, NoiseScale::coarse)) {
    refine(point);
    test_first_order(point, Vector(found_.multipliers));
    finding = challenge_point(point);
  }
  if (finding.kind == better_point) {
    if (accepts_stationary_points_ || !advice_.empty()) return std::nullopt;
    const bool escapes = occasion == Occasion::last || passes || finding.has_kink;
    return escapes ? escape(point, finding) : rescale(point);
  }
  if (finding.is_success() && finding.is_singular && has_run_away(point)) return rescale(point);
  std::string message =
      explain_challenge(finding, found_.kkt, evaluator_.model().value_name(finding.function),
                        evaluator_.model().names());
  if (!finding.is_success()) {
    if (finding.kind != unexplained) failure_ = std::move(message);
    return std::nullopt;
  }
  if (std::optional<Outcome> stricter = correct_warm_scale(point, finding)) return stricter;
  curvature_ = std::move(finding.measured);
  return succeed(point, finding, std::move(message));
}

/// Far out along a valley, a method stalls because rounding blocks its steps, and so it does rays.
/// That rounding is measured as noise, and the lengths may have grown with x. Neither may then
/// excuse a residual.
bool Termination::has_run_away(const Point& point) const {
  const double size = max_norm(monitor_.scaling().point(point.x));
  if (size > max_growth * start_.first_size && !is_converged(point)) return true;
  const double visible = criteria_.resolution() * criteria_.objective_scale;
  return divergence_.has_outgrown_its_steps(point) &&
         (!found_.passes() || max_norm(candidate(point).gradient_noise()) > visible);
}

/// Where no ray can tell a saddle from a minimum, the default method tries: from a random start
/// nearby, it seldom comes back to a saddle.
Outcome Termination::succeed(const Point& point, const ChallengeResult& finding,
                             std::string message) {
  criteria_.objective_scale = finding.objective_scale;
  best_.take(point, found_);
  const bool is_new =
      point.f() < start_.doubted_f - criteria_.tolerance * criteria_.objective_scale;
  const bool may_leave =
      options_.method == Method::automatic && start_.escapes < max_escapes &&
      std::ranges::none_of(evaluator_.model().structure().blocks, &RowBlock::keeps_feasible);
  if (!finding.may_be_saddle || !is_new || !may_leave)
    return verdict(Status::solved, std::move(message));

  constexpr double distance = 1e-2;
  monitor_.announce("This may be a saddle point. Starting again nearby.");
  Start next = restart_at(point, {});
  next.x += random_step(bounds(), point.x, distance * criteria_.lengths);
  next.fallback_x = next.x;
  ++next.escapes;
  next.doubted_f = point.f();
  next.doubted = verdict(Status::solved, std::move(message));
  return next;
}

/// Curvature, noise and kinks, which may excuse a residual, were all measured over the lengths ℓ.
/// So ℓ is checked again, unless the first-order test holds without them.
std::optional<Evidence> Termination::doubt_about_scales(const Point& point,
                                                        const ChallengeResult& finding) const {
  using enum ChallengeResult::Kind;
  if (finding.kind == unexplained || finding.doubts_scales) return Evidence::any;
  if (finding.kind == better_point || finding.kind == plateau) return std::nullopt;
  const bool has_poor_differences = !has_cheap_gradient() && !finding.has_kink &&
                                    evaluator_.relative_noise() < default_tolerance &&
                                    max_norm(candidate(point).gradient_noise()) >
                                        criteria_.resolution() * criteria_.objective_scale;
  if (has_poor_differences) return Evidence::any;
  if (finding.kind == minimum && found_.passes()) return std::nullopt;
  return Evidence::tiny_variables;
}

/// Moves to the best point, and tests it with the most accurate derivatives that can be had.
bool Termination::return_to_best(Point& point) {
  const bool is_last = point.x == best_.x() || (found_.is_feasible && !best_.is_feasible());
  if (is_last && is_converged(point)) return true;
  const Vector multipliers = is_last ? found_.multipliers : best_.multipliers();
  if (!is_last) point.x = best_.x();
  if (!is_last && !(evaluator_.evaluate(point) && evaluator_.differentiate(point))) return false;
  test_first_order(point, multipliers);
  while (found_.is_nearly_feasible && refine_estimates(point)) test_first_order(point, multipliers);
  return true;
}

ChallengeResult Termination::challenge_point(Point& point) {
  const bool may_hide_kink = !has_cheap_gradient() || evaluator_.model().structure().has_kinks;
  const bool has_true_hessian = !evaluator_.model().structure().is_hessian_approximate;
  if (!may_hide_kink && has_true_hessian && evaluator_.model().has_lagrangian_hessian() &&
      point.is_sparse() && found_.passes() &&
      is_strict_minimum(evaluator_, newton_system_, candidate(point)))
    return {.kind = ChallengeResult::Kind::minimum, .objective_scale = criteria_.objective_scale};

  newton_system_.release();
  Hessian hessian(evaluator_);
  if (!has_true_hessian) hessian.ignore_given();
  hessian.move_to(point, 1, found_.multipliers);
  // After a stall, any gain beyond noise counts. The floor of ε²·min(1, |f₀|) ends the search for
  // an f that vanishes along with its variables, as x⁴ does.
  const double scale =
      found_.passes() ? std::min(criteria_.objective_scale, std::abs(point.f())) : 0;
  const double minor_gain =
      criteria_.tolerance * scale + rounding * rounding * std::min(1.0, std::abs(first_f_));
  const VariableScaling& scaling = monitor_.scaling();
  const bool is_large_for_user =
      scaling.is_active() &&
      found_.kkt.stationarity >
          criteria_.resolution() * std::max(1.0, scaling.gradient_norm(point.gradient()));
  const ChallengeOptions options{
      .hessian = plan_products(std::bind_front(&Hessian::multiply, &hessian),
                               hessian.relative_step(), bounds().n(), monitor_.iterations()),
      .difference_step = evaluator_.differences().relative_step(point),
      .may_straddle_kink = may_hide_kink,
      .passes_only_when_scaled = found_.passes() && is_large_for_user,
      .first_slope = monitor_.iterations() > 1 ? first_slope_ : 0,
      .minor_gain = minor_gain,
      .last_gain = start_.last_gain,
      .model_step = {},
      .reports_curvature = keeps_curvature_};
  ChallengeResult finding = challenge(*this, candidate(point), options);
  if (finding.kind != ChallengeResult::Kind::better_point || !measure_noise(point)) return finding;
  test_first_order(point, Vector(found_.multipliers));
  return challenge(*this, candidate(point), options);  // the gain may have been noise
}

void Termination::report_conflict(const Point& point, const Vector& multipliers) {
  const auto violation = [&](const Point& at) { return max_norm(bounds().violations(at.c())); };
  if (!conflict_ || violation(point) < violation(conflict_->point))
    conflict_ = {point, multipliers / std::max(max_norm(multipliers), tiny)};
}

/// A limit that cuts short the second opinion on a conflict leaves the first one standing.
Result Termination::describe_interruption(const Interruption& interruption) {
  if (seems_infeasible() && interruption.status != Status::stopped_by_callback)
    return describe_conflict();
  return verdict(interruption.status, monitor_.explain(interruption));
}

/// The multipliers are those of the violation, without f: Jᵀλ + z = 0.
Result Termination::describe_conflict() {
  const auto& [point, multipliers] = conflict_.value();
  test_first_order(point, Vector::Zero(bounds().m()));
  const Vector push = -point.row_terms(multipliers);
  const Eigen::ArrayXd room =
      (push.array() > 0).select(bounds().ub - point.x, point.x - bounds().lb);
  const auto limits = (multipliers.array() > 0).select(bounds().upper, bounds().lower);
  found_.multipliers = limits.array().isFinite().select(multipliers, 0.0);
  found_.bound_multipliers =
      (room <= criteria_.resolution() * criteria_.lengths.array()).select(push, 0.0);
  const Vector fixed_terms = point.fixed_row_terms(bounds(), multipliers);
  if (fixed_terms.size() > 0) found_.bound_multipliers -= fixed_terms;
  best_.take(point, found_);
  return verdict(Status::infeasible, explain_infeasible(evaluator_.model(), candidate(point)));
}

Result Termination::describe_stationary_point(const Point& point) {
  using enum StationaryPoint::Kind;
  std::string message = explain_challenge({.kind = ChallengeResult::Kind::minimum}, found_.kkt, "");
  if (const auto kind = classify(evaluator_, candidate(point)).kind; kind != minimum) {
    message += text(" But x is a ", kind == maximum ? "local maximum" : "saddle point",
                    ": without a line search, Newton's method goes to any stationary point.");
  }
  best_.take(point, found_);
  return verdict(Status::solved, std::move(message));
}

// ---- Restarts

std::optional<Outcome> Termination::escape(Point& point, const ChallengeResult& finding) {
  const Vector multipliers = found_.multipliers;
  // Bad scales show as an escape that is longer than ℓ/√τ, that follows a stall, or that is a
  // repeat and gains less than √τ·φ.
  const double length = max_norm((finding.better_x - point.x).cwiseQuotient(criteria_.lengths));
  const bool is_minor = finding.gain < criteria_.resolution() * criteria_.objective_scale;
  const bool doubts_scales =
      length * criteria_.resolution() > 1 ||
      (!finding.has_kink && (!found_.passes() || (start_.escapes > 0 && is_minor)));
  if (!jump(point, finding.better_x)) return std::nullopt;
  monitor_.note("better point found");
  best_.reset();
  record(point, multipliers);
  if (start_.escapes == max_escapes) {
    failure_ = explain_too_many_escapes(found_.kkt);
    return std::nullopt;
  }
  std::optional<Outcome> rescaled = doubts_scales ? rescale(point) : std::nullopt;
  Start next = rescaled ? std::get<Start>(*std::move(rescaled)) : restart_at(point, {});
  next.fallback_x = next.x;
  ++next.escapes;
  next.last_gain = finding.gain;
  return next;
}

bool Termination::may_rescale() const {
  constexpr int max_rescalings = 4;
  return start_.rescalings < max_rescalings && options_.x_scale.size() == 0;
}

std::optional<Outcome> Termination::rescale(const Point& point, Evidence evidence) {
  if (!may_rescale()) return std::nullopt;
  if (point.gradient_norms.size() == 0 || !all_finite(point.noise)) return std::nullopt;
  const Vector factors = estimate_scales_at_stop(evaluator_, point, found_.multipliers, evidence);
  if (factors.size() == 0) return std::nullopt;
  return restart_at(point, factors);
}

/// The φ of a warm start is that of another problem. If f now changes by far less over the lengths,
/// the test was too loose, and the solve goes on with what was measured.
std::optional<Outcome> Termination::correct_warm_scale(const Point& point,
                                                       const ChallengeResult& finding) {
  if (!start_.is_warm() || options_.objective_scale) return std::nullopt;
  const double change = point.scaled_2_norm(0, criteria_.lengths) + finding.curvature;
  if (change == 0 || change >= criteria_.resolution() * criteria_.objective_scale)
    return std::nullopt;
  Start next = restart_at(point, {});
  next.objective_scale = change;
  return next;
}

Start Termination::restart_at(const Point& point, const Vector& factors) {
  Start next = start_;
  next.x = point.x;
  next.multipliers.resize(0);
  next.objective_scale = 0;
  next.first_f = first_f_;
  next.best_x = best_.x();
  next.best_values = is_phase_one() ? Vector() : best_.values();
  if (factors.size() == 0) return next;
  monitor_.note("variables rescaled");
  next.x.array() /= factors.array();
  next.fallback_x.array() /= factors.array();
  next.best_x.array() /= factors.array();
  next.scales = monitor_.scaling().point(factors);
  ++next.rescalings;
  return next;
}

Result Termination::verdict(Status status, std::string message) {
  Result result = best_.release(status == Status::solved);
  if (is_phase_one()) {
    result.fun = not_a_number;
    result.jac.resize(0);
  }
  result.scales = {.x_scale = monitor_.scaling().point(bounds().lengths(result.x)),
                   .objective_scale = criteria_.objective_scale,
                   .noise = evaluator_.relative_noise()};
  result.status = status;
  result.message = std::move(message);
  return result;
}

}  // namespace talweg::detail
