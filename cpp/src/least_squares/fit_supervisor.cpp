#include "least_squares/fit_supervisor.hpp"

#include <cmath>

#include "core/messages.hpp"
#include "core/probing.hpp"
#include "least_squares/fit_messages.hpp"
#include "least_squares/jacobian_check.hpp"
#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

// Forward differences give way to central ones at this cosine.
constexpr double forward_cosine_limit = 1e-5;
// If more variables fail the test, vanishing columns are not the cause.
constexpr Index most_probed_variables = 20;

Kkt kkt_of(const FitAssessment& found) {
  return {.stationarity = found.stationarity, .feasibility = 0, .complementarity = 0};
}

}  // namespace

FitSupervisor::FitSupervisor(const LeastSquaresProblem& problem, const Vector& x0,
                             const LeastSquaresOptions& options, Monitor& monitor)
    : monitor_(monitor),
      residuals_(problem, x0, options.differences, monitor),
      cost_(problem.loss),
      model_(current_.weighted, options.x_scale, x0.size()),
      check_(residuals_.limits(), options.tolerance, residuals_.are_differenced()),
      checks_jacobian_(residuals_.has_given_jacobian()) {}

Point FitSupervisor::make_start() const {
  Point point;
  point.x = residuals_.start();
  point.values = point.noise = Vector::Constant(1, not_a_number);
  point.derivatives.resize(1, point.x.size());
  return point;
}

bool FitSupervisor::start(Point& point) {
  return try_starts(limits(), point.x, [&] {
    const bool is_finite = evaluate(point);
    current_.r = trial_.r;
    if (!is_finite || !differentiate(point)) return false;
    adopt_trial();
    return true;
  });
}

// ---- During the solve

Order FitSupervisor::review(Point& point) {
  const FitAssessment& found = check_.assess(point, current_.weighted);
  monitor_.record(point.x, point.f(), kkt_of(found), current_.r);
  if (found.has_vanished) return Order::finish;

  const bool is_near = found.is_optimal || found.cosine <= forward_cosine_limit;
  if (is_near && residuals_.are_forward_differenced() && investigate(point)) return Order::redo;
  if (found.is_optimal) {
    model_.minimize(check_.free(), infinity, h_);
    if (check_.is_polished(point, current_.weighted, h_, model_.decrease(h_))) return Order::finish;
  }
  monitor_.before_step();
  return Order::step;
}

bool FitSupervisor::evaluate(Point& trial) {
  if (!all_finite(trial.x)) return false;
  residuals_.evaluate(trial.x, trial_.r);
  trial.values[0] = cost_.of(trial_.r);
  return std::isfinite(trial.f());
}

bool FitSupervisor::differentiate(Point& trial) {
  Linearization& local = trial_.weighted;
  local.r = trial_.r;
  if (!residuals_.differentiate(trial, local)) return false;
  cost_.weigh(local);
  multiply_transposed(local.J, local.r, gradient_);
  if (!all_finite(gradient_)) return false;
  trial.derivatives.row(0) = gradient_;
  trial.noise[0] =
      2 * epsilon * trial.f() + (local.r.cwiseAbs() + local.noise).cwiseProduct(local.noise).norm();
  return true;
}

void FitSupervisor::advance(Point& point, Point& next) {
  point.swap(next);
  adopt_trial();
  monitor_.count_step();
}

void FitSupervisor::adopt_trial() {
  std::swap(current_, trial_);
  current_.is_differentiated = true;
  model_.refresh();
}

bool FitSupervisor::investigate(Point& point) {
  if (residuals_.are_forward_differenced()) {
    residuals_.use_central_differences();
    monitor_.note("central differences");
    return differentiate_again(point);
  }
  if (check_.assessment().is_optimal) return false;
  if (residuals_.measure_noise(point, current_.r)) {
    monitor_.note("noise measured");
    return differentiate_again(point);
  }
  return probe_curvature(point);
}

bool FitSupervisor::differentiate_again(Point& point) {
  trial_.r = current_.r;
  if (!differentiate(point)) return false;
  adopt_trial();
  return true;
}

/// Measures the cost's curvature along each variable that fails the test.
bool FitSupervisor::probe_curvature(const Point& point) {
  if (point.is_near(probed_x_, FitCheck::curvature_radius)) return false;
  if (check_.failing().count() > most_probed_variables) return false;
  probed_x_ = point.x;

  bool has_found = false;
  Point probe = point;
  for (Index j = 0; j < point.x.size(); ++j) {
    if (!check_.failing()[j]) continue;
    const double step = 1e-4 * point.size[j];
    double least_rise = infinity;
    for (const double offset : {step, -step}) {
      probe.x = point.x;
      probe.x[j] += offset;
      if (!limits().contain(probe.x)) continue;
      least_rise = std::min(least_rise, evaluate(probe) ? probe.f() - point.f() : 0);
    }
    if (!(least_rise > 100 * point.noise[0] && least_rise < infinity)) continue;
    check_.set_curvature(point, j, 2 * least_rise / (step * step));
    has_found = true;
  }
  return has_found;
}

// ---- The verdict

LeastSquaresResult FitSupervisor::conclude(Point& point) {
  const FitAssessment found = check_.assess(point, current_.weighted);
  if (!found.has_vanished) {
    if (const auto wrong = find_wrong_jacobian(point))
      return verdict(point, Status::stalled, explain_wrong_derivative(*wrong));
    if (!found.is_optimal)
      return verdict(point, Status::stalled, explain_fit_stall(check_, point, current_.weighted));
    if (has_hidden_fall()) return verdict(point, Status::stalled, explain_hidden_fall());
  }
  const std::string remark =
      found.has_vanished ? "" : remark_on_idle_variable(limits(), current_.weighted);
  return verdict(point, Status::solved, explain_solved(kkt_of(found), remark));
}

LeastSquaresResult FitSupervisor::refuse_start(const Point& point) {
  return verdict(point, Status::evaluation_failed,
                 explain_bad_fit_start(trial_.r, trial_.weighted.norms));
}

/// The noise of a very heavy residual excuses the slope of all the others, but not a Gauss–Newton
/// step that would still lower them.
bool FitSupervisor::has_hidden_fall() {
  const Linearization& local = current_.weighted;
  if (local.imbalance() == 1) return false;
  model_.minimize(check_.free(), infinity, h_);
  return std::sqrt(2 * model_.decrease(h_)) > 1e-2 * local.r.norm() + 10 * local.noise.norm();
}

std::optional<WrongDerivative> FitSupervisor::find_wrong_jacobian(Point& point) {
  if (!checks_jacobian_) return std::nullopt;
  if (!cost_.is_robust()) return find_wrong_entry(residuals_, point, current_.weighted);
  Linearization& unweighted = trial_.weighted;
  unweighted.r = current_.r;
  if (!residuals_.differentiate(point, unweighted)) return std::nullopt;
  return find_wrong_entry(residuals_, point, unweighted);
}

LeastSquaresResult FitSupervisor::verdict(const Point& point, Status status, std::string message) {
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

/// Those of the cost and the residuals, and all that follows from them.
void FitSupervisor::add_derivatives(const Point& point, LeastSquaresResult& result) {
  result.kkt = kkt_of(check_.assess(point, current_.weighted));
  result.jac = point.gradient();
  result.bound_multipliers = check_.free().select(0.0, -result.jac);
  const Mask is_variable = limits().lb.array() < limits().ub.array();
  if (residuals_.are_differenced()) {
    result.bound_multipliers = is_variable.select(result.bound_multipliers, not_a_number);
  }
  const Index freedom = current_.r.size() - is_variable.count();
  monitor_.if_time_allows([&] {
    if (freedom > 0)
      result.covariance = (2 * point.f() / double(freedom)) * model_.inverse_gram(is_variable);
  });
  result.jacobian = current_.weighted.J;
}

}  // namespace talweg::detail
