#include "nlp/least_squares/fit_termination.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/derivative_check.hpp"
#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/least_squares/fit_covariance.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/termination/messages.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

FitTermination::FitTermination(const LeastSquaresProblem& problem, const Vector& x0,
                               const LeastSquaresOptions& options, Monitor& monitor)
    : monitor_(monitor),
      options_(options),
      residuals_(problem, x0, options, monitor),
      cost_(problem.loss),
      model_(current_.weighted, options.x_scale, residuals_.bounds()),
      checks_jacobian_(residuals_.has_given_jacobian()) {
  was_nonzero_.setConstant(x0.size(), false);
  criteria_.tolerance = std::max(options.tolerance, finest_tolerance);
}

Point FitTermination::make_start() const {
  Point point;
  point.x = residuals_.start();
  point.values = point.noise = Vector::Constant(1, not_a_number);
  point.derivatives.resize(1, point.x.size());
  point.fixed_columns.resize(1, (bounds().lb.array() == bounds().ub.array()).count());
  return point;
}

bool FitTermination::start(Point& point) {
  return try_starts(bounds(), point.x, [&] {
    const bool is_finite = evaluate(point);
    current_.r = trial_.r;
    if (!is_finite || !differentiate(point)) return false;
    adopt_trial();
    return true;
  });
}

// ---- During the solve

Action FitTermination::review(Point& point) {
  test_first_order(point);
  monitor_.record(point.x, point.f(), found_.kkt, current_.r);
  if (has_zero_residual(point)) return Action::finish;
  if (found_.is_nearly_converged && residuals_.are_forward_differenced() && refine_estimates(point))
    return Action::redo;
  if (found_.passes()) {
    // A small gradient can leave digits of an ill-conditioned fit wrong, so ‖Jh‖ must be small too.
    const double accuracy = constraint_fraction * criteria_.tolerance;
    const auto newton = scaled_model_step(point, criteria_.lengths);
    const double model_change = std::sqrt(2 * std::max(newton.decrease, 0.0));  // ‖Jh‖
    const Linearization& local = current_.weighted;
    if (model_change <= accuracy * dependent_norm_ + local.noise.norm()) {
      // Finite differences of a noisy function can be zero by chance, so measure the noise first.
      // There is none to speak of if each column is the same on both sides.
      const bool may_be_noisy =
          !(local.errors.array() < default_tolerance * local.norms.array()).all();
      return residuals_.are_differenced() && may_be_noisy && refine_estimates(point)
                 ? Action::redo
                 : Action::finish;
    }
  }
  monitor_.before_step();
  return Action::step;
}

void FitTermination::test_first_order(const Point& point) {
  const Linearization& local = current_.weighted;
  was_nonzero_ = was_nonzero_ || local.norms.array() > 0;
  min_terms_ = std::min(min_terms_, local.r.norm() + local.norms.dot(point.x.cwiseAbs()));

  Vector& terms = criteria_.lengths;
  terms.setZero(bounds().n());
  criteria_.gradient_errors.setZero(bounds().n());
  Vector dependent = Vector::Zero(local.r.size());
  for_each_entry(local.J, [&](Index i, Index j, double entry) {
    terms[j] += std::abs(entry * local.r[i]);
    criteria_.gradient_errors[j] += std::abs(entry) * local.noise[i];
    if (entry != 0) dependent[i] = local.r[i];
  });
  const double norm = dependent_norm_ = dependent.norm();
  criteria_.gradient_errors += norm * local.errors;
  criteria_.objective_scale = options_.objective_scale.value_or(norm > tiny ? norm * norm : 1);
  criteria_.lengths = options_.x_scale.size() > 0
                          ? expand_scales(options_.x_scale, bounds().n())
                          : (terms.array() > tiny).select(norm * norm / terms.array(), point.scale);
  assess(bounds(), point, {}, criteria_, found_);
}

bool FitTermination::has_zero_residual(const Point& point) {
  const Linearization& local = current_.weighted;
  const double norm = local.r.norm();
  // At a singular root x = 0 the rounding error tends to 0 with the residuals, so it gets a floor.
  const double floor = rounding * criteria_.resolution() * local.norms.dot(residuals_.typical());
  if (norm > local.noise.norm() + floor) return false;
  // ‖r‖ ≤ ‖noise‖ can also hold for three wrong reasons, which these tests rule out in turn:
  // diverging variables inflate the rounding error, one heavily weighted row dominates it, or the
  // weights of a robust loss vanish in place of the residuals.
  const double usual = noise_margin * typical_size(local.noise, 0) + floor;
  return norm <= criteria_.resolution() * min_terms_ &&
         (local.r.array().abs() <= noise_margin * local.noise.array() + usual).all() &&
         criteria_.resolution() * point.f() <= norm * norm &&
         (norm <= local.noise.norm() || vanishes_with_tiny_variables(point));
}

/// Tells a root at 0 from data that are merely tiny beside the start: at 0, those would remain.
bool FitTermination::vanishes_with_tiny_variables(const Point& point) {
  const auto is_tiny =
      point.x.array().abs() < criteria_.resolution() * residuals_.typical().array();
  // Not 0 itself, by which the model may divide.
  Vector r;
  residuals_.evaluate(bounds().project(is_tiny.select(epsilon * epsilon * point.x, point.x)), r);
  return r.norm() <= noise_margin * current_.weighted.noise.norm();
}

/// In units of `lengths`. In the model, it takes the gradient in the free variables to zero.
ReducedHessian::NewtonStep FitTermination::scaled_model_step(const Point& point,
                                                             const Vector& lengths) {
  model_.gauss_newton_step(bounds(), point, free_, h_);
  return {.step = h_.cwiseQuotient(lengths),
          .gradient_change = free_.select(-point.gradient().cwiseProduct(lengths), 0.0),
          .decrease = model_.decrease(h_)};
}

bool FitTermination::evaluate(Point& trial) {
  if (!all_finite(trial.x)) return false;
  residuals_.evaluate(trial.x, trial_.r);
  trial.values[0] = cost_.of(trial_.r);
  return std::isfinite(trial.f());
}

bool FitTermination::differentiate(Point& trial) {
  Linearization& local = trial_.weighted;
  local.r = trial_.r;
  monitor_.count_gradient();
  if (!residuals_.differentiate(trial, local)) return false;
  cost_.weigh(local);
  multiply_transposed(local.J, local.r, gradient_);
  if (!all_finite(gradient_)) return false;
  trial.derivatives.row(0) = gradient_;
  for (Index j = 0, k = 0; k < trial.fixed_columns.cols(); ++j) {
    if (bounds().is_fixed(j)) trial.fixed_columns(0, k++) = gradient_[j];
  }
  trial.noise[0] =
      rounding * trial.f() + (local.r.cwiseAbs() + local.noise).cwiseProduct(local.noise).norm();
  return true;
}

void FitTermination::advance(Point& point, Point& next) {
  // A sparse factorization does not reveal the rank.
  has_had_full_rank_ |= !current_.weighted.J.is_sparse() && model_.has_clearly_full_rank();
  point.swap(next);
  adopt_trial();
  monitor_.count_step();
}

void FitTermination::adopt_trial() {
  std::swap(current_, trial_);
  current_.is_differentiated = true;
  model_.refresh();
}

bool FitTermination::refine_estimates(Point& point) {
  if (residuals_.are_forward_differenced()) {
    residuals_.use_central_differences();
    monitor_.note("central differences");
    return differentiate_again(point);
  }
  if (!residuals_.measure_noise(point, current_.r)) return false;
  monitor_.note("noise measured");
  // Twice with finite differences, whose steps depend on the previous Jacobian.
  return differentiate_again(point) &&
         (!residuals_.are_differenced() || differentiate_again(point));
}

bool FitTermination::sharpen_jacobian(Point& point) {
  if (!model_.is_nearly_singular() || has_zero_residual(point) || !residuals_.seek_every_digit())
    return false;
  monitor_.note("longer difference steps");
  return differentiate_again(point);
}

bool FitTermination::differentiate_again(Point& point) {
  trial_.r = current_.r;
  if (!differentiate(point)) return false;
  adopt_trial();
  return true;
}

// ---- The verdict

ChallengeResult FitTermination::test_fully(Point& point) {
  test_first_order(point);
  if (has_zero_residual(point)) return {.kind = ChallengeResult::Kind::minimum};
  ChallengeResult finding = challenge_point(point);
  if (finding.is_success() || !refine_estimates(point)) return finding;
  test_first_order(point);
  return challenge_point(point);  // what it found may have been noise
}

ChallengeResult FitTermination::challenge_point(const Point& point) {
  // ℓⱼ tends to infinity as column j vanishes, so use the lengths of the difference steps.
  Criteria local = criteria_;
  local.lengths = residuals_.lengths();
  const double difference_step = residuals_.relative_step();
  const double noise = residuals_.are_differenced() ? std::sqrt(epsilon) : epsilon;
  const double step =
      std::max(relative_forward_step(point.x, local.lengths, noise), difference_step);

  Point probe = point;
  const auto multiply = [&](const Vector& v, Vector& product) {
    difference_gradients(
        bounds(), point, 1, {}, v, step / max_norm(v.cwiseQuotient(local.lengths)),
        [&](Point& trial) { return evaluate(trial) && differentiate(trial); }, probe, product);
  };
  const ChallengeOptions options{
      .hessian = plan_products(multiply, step, bounds().n(), monitor_.iterations()),
      .difference_step = difference_step,
      .refuses_hinges = true,
      .first_slope = local.objective_scale,
      .minor_gain = std::max(criteria_.tolerance - default_tolerance, 0.0) * point.f(),
      .model_step = scaled_model_step(point, local.lengths)};
  ChallengeResult finding = challenge(*this, {bounds(), point, local, found_}, options);
  // A column that has become zero means a plateau, unless some variable is at a bound: that may
  // rightly remove another's effect, as a zero amplitude does to its rate.
  const auto is_zero = current_.weighted.norms.array() == 0;
  const Mask has_become_zero = is_zero &&
                               (was_nonzero_ || Mask::Constant(bounds().n(), is_zero.all())) &&
                               bounds().lb.array() < bounds().ub.array();
  Index variable = 0;
  if (finding.is_success() && (free_ || is_zero).all() &&
      has_become_zero.cast<int>().maxCoeff(&variable) > 0)
    return {.kind = ChallengeResult::Kind::plateau, .variable = variable};
  // With redundant parameters, J is rank deficient everywhere. If it had full rank on the way, and
  // the full Hessian is singular, x is diverging along a valley. That shows in a rank that is lost,
  // or in a Gauss–Newton step that still promises much.
  const double slight = criteria_.resolution() * point.f() + 100 * point.noise[0];
  const bool is_in_valley = !model_.has_full_rank() || options.model_step->decrease > slight;
  if (finding.is_success() && finding.is_singular && finding.variable < 0 && has_had_full_rank_ &&
      is_in_valley)
    return {};
  if (finding.kind == ChallengeResult::Kind::minimum &&
      point.noise[0] > criteria_.resolution() * point.f())
    finding.kind = ChallengeResult::Kind::noisy_minimum;
  return finding;
}

std::string FitTermination::explain(const ChallengeResult& finding) const {
  if (finding.kind == ChallengeResult::Kind::better_point)
    return explain_too_many_escapes(found_.kkt);
  if (finding.kind != ChallengeResult::Kind::unexplained)
    return explain_challenge(finding, found_.kkt, "the residuals");
  return explain_stall(found_.kkt,
                       "The residuals may be noisy or not smooth, or a variable may be running "
                       "away along a valley; try another start, or bounds.");
}

std::optional<std::string> FitTermination::check_jacobian(Point& point) {
  if (!checks_jacobian_ || has_zero_residual(point)) return std::nullopt;
  if (cost_.is_robust()) {
    trial_.weighted.r = current_.r;
    if (!residuals_.differentiate(point, trial_.weighted)) return std::nullopt;
  }
  const Linearization& local = cost_.is_robust() ? trial_.weighted : current_.weighted;
  const auto times_jacobian = [&](const Vector& step) {
    Vector changes;
    multiply(local.J, step, changes);
    return changes;
  };
  const Vector step = random_step(bounds(), point.x,
                                  difference_steps(point.x, residuals_.lengths(), epsilon, true));
  Vector effects;
  multiply_absolute(local.J, step.cwiseAbs(), effects);
  const auto wrong =
      find_wrong_entry({residuals_.sampled(point.x, local.r), local.noise, times_jacobian}, step,
                       wrong_fraction * constraint_fraction * effects);
  if (!wrong) return std::nullopt;
  const double usual = local.norms[wrong->variable] / std::sqrt(double(local.r.size()));
  if (std::abs(wrong->measured - wrong->given) <= wrong_fraction * usual) return std::nullopt;
  return explain_wrong_derivative(text("jacobian[", wrong->function, ", ", wrong->variable, "]"),
                                  wrong->given, wrong->measured);
}

LeastSquaresResult FitTermination::refuse_start(const Point& point) {
  std::string what = "the cost or its gradient is not finite";
  const Vector& norms = trial_.weighted.norms;
  for (Index j = norms.size() - 1; j >= 0; --j) {
    if (!std::isfinite(norms[j])) what = text("column ", j, " of the Jacobian is not finite");
  }
  for (Index i = trial_.r.size() - 1; i >= 0; --i) {
    if (!std::isfinite(trial_.r[i])) what = text("residual ", i, " is ", trial_.r[i]);
  }
  return verdict(point, Status::evaluation_failed,
                 text("Cannot start: ", what,
                      " at x0. Start where the residuals and their derivatives are finite."));
}

LeastSquaresResult FitTermination::verdict(const Point& point, Status status, std::string message) {
  LeastSquaresResult result;
  result.x = point.x;
  result.fun = point.f();
  result.status = status;
  result.message = std::move(message);
  result.residuals = current_.r;
  result.bound_multipliers.setZero(point.x.size());
  if (current_.is_differentiated) add_derivatives(point, result);
  return result;
}

/// Adds the gradient and the Jacobian, with the KKT residuals, the multipliers and the covariance.
void FitTermination::add_derivatives(const Point& point, LeastSquaresResult& result) {
  test_first_order(point);
  result.kkt = found_.kkt;
  result.scales = {criteria_.lengths, criteria_.objective_scale, residuals_.relative_noise()};
  result.jac = point.gradient();
  bounds().find_free(point.x, point.gradient(), free_);
  result.bound_multipliers = free_.select(0.0, -result.jac);
  const Mask is_variable = bounds().lb.array() < bounds().ub.array();
  if (residuals_.are_differenced())
    result.bound_multipliers = is_variable.select(result.bound_multipliers, not_a_number);
  if (estimates_covariance_) {
    const Mask is_free = free_ && is_variable;
    monitor_.if_time_allows([&] {
      const std::string remark = add_fit_covariance(current_.weighted, cost_, is_free, {}, result);
      if (result.success()) result.message += remark;
    });
  }
  result.jacobian = std::move(current_.weighted.J);
}

}  // namespace talweg::detail
