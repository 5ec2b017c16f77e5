#include "nlp/sqp/lagrangian_hessian.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "nlp/scaling/first_step.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// The κ of Powell damping on a quadratic, where sᵀy ≪ sᵀBs is real and needs hardly any damping.
constexpr double quadratic_damping_fraction = 1e-6;

constexpr double first_regularization = 0.1;
constexpr double min_regularization = 1e-4;
constexpr double max_regularization = 1e6;
// Relative to ‖H‖. More would cost the step its accuracy.
constexpr double max_relative_rho = 1e4;

}  // namespace

void BfgsHessian::solve(const Point& point, QpSubproblem& subproblem) {
  subproblem.solve(point, estimate_.factor());
  // Only a first step with λ = 0 is shortened: active rows give a step its length themselves.
  if (!std::exchange(is_first_step_, false) || !subproblem.step().multipliers.isZero(0)) return;
  const double fraction = first_step_fraction(point, subproblem.step().direction, 1);
  if (fraction == 1) return;
  estimate_.reset(steepest_descent_curvature(point) / fraction);
  subproblem.solve(point, estimate_.factor());
}

void BfgsHessian::update(const Point& from, const Point& to, const Step& step, double alpha) {
  // Both gradients take the new multipliers, so that y measures curvature in x alone.
  s_ = to.x - from.x;
  lagrangian_change(from, to, 1, step.multipliers, y_);
  using enum ConjugatePairs::Agreement;
  if (const auto agreement = pairs_.conjugate(s_, y_); agreement == none) {
    estimate_.update_damped(s_, y_, alpha < 1);
  } else {
    // Scaling B would undo the earlier pairs.
    estimate_.apply_powell_damping(
        s_, y_, agreement == exact ? quadratic_damping_fraction : Bfgs::min_curvature_fraction);
    estimate_.update(s_, y_);
  }
  if (estimate_.is_degenerate(to.scale)) reset(to);
}

void BfgsHessian::reset(const Point& point) {
  estimate_.reset(steepest_descent_curvature(point));
  pairs_.clear();
}

void BfgsHessian::warm_start(const Point& point, const Vector& /*multipliers*/) {
  is_first_step_ = estimate_.is_fresh();
  if (is_first_step_) reset(point);
}

void ConvexifiedHessian::warm_start(const Point& point, const Vector& multipliers) {
  is_fresh_ = false;
  regularization_ = min_regularization;
  multipliers_ = multipliers.head(bounds_.m());
  is_on_bound_ = multipliers.tail(bounds_.n()).array() != 0;
  measure_residual(point);
}

void ConvexifiedHessian::reset(const Point& /*point*/) {
  is_fresh_ = true;
  regularization_ = first_regularization;
}

void ConvexifiedHessian::solve(const Point& point, QpSubproblem& subproblem) {
  if (is_fresh_) {
    // H needs multipliers, which a QP with a multiple of the identity gives.
    factor_.set_diagonal(
        Vector::Constant(bounds_.n(), std::sqrt(steepest_descent_curvature(point))));
    subproblem.solve(point, factor_);
    rho_ = 0;
    record_active_set(point, subproblem.step());
    residual_ = steepest_descent_curvature(point) * max_norm(point.scale);
  }
  evaluator_.model().lagrangian_hessian(point.x, 1, multipliers_, given_);
  if (given_.is_sparse()) {
    hessian_ = given_.sparse;
  } else {
    hessian_ = given_.dense;
  }
  convexify(point);
  subproblem.solve(point, factor_);
}

void ConvexifiedHessian::update(const Point& from, const Point& to, const Step& step,
                                double alpha) {
  is_fresh_ = false;
  record_active_set(from, step);
  regularization_ *= alpha < 1 ? std::min(3 / alpha, 100.0) : 0.2;
  regularization_ = std::clamp(regularization_, min_regularization, max_regularization);
  measure_residual(to);
}

void ConvexifiedHessian::measure_residual(const Point& point) {
  residual_ = max_norm(is_on_bound_.select(0.0, point.lagrangian_gradient(multipliers_)));
}

/// The multipliers are corrected to λ + ρAd, which takes out what the term ρAᵀA has added.
void ConvexifiedHessian::record_active_set(const Point& point, const Step& step) {
  multipliers_ = step.multipliers;
  for (Index i = 0; i < bounds_.m() && rho_ > 0; ++i) {
    if (multipliers_[i] != 0)
      multipliers_[i] += rho_ * row_weights_[i] * (step.predicted_c[i] - point.c()[i]);
  }
  is_on_bound_ = step.direction.array() <= (bounds_.lb - point.x).array() ||
                 step.direction.array() >= (bounds_.ub - point.x).array();
}

void ConvexifiedHessian::form_normal_matrix(const Point& point) {
  row_weights_.setZero(bounds_.m());
  normals_ = is_on_bound_.cast<double>().matrix().asDiagonal();
  for (Index i = 0; i < bounds_.m(); ++i) {
    const auto row = point.jacobian().row(i);
    const bool is_active = multipliers_[i] != 0 || bounds_.lower[i] == bounds_.upper[i];
    if (!is_active || point.row_norms()[i] < 1e-100) continue;
    checkpoint(normals_.size());
    row_weights_[i] = 1 / row.squaredNorm();
    for (Index j = 0; j < bounds_.n(); ++j) {
      if (row[j] != 0) normals_.col(j) += (row_weights_[i] * row[j]) * row.transpose();
    }
  }
}

/// Factors the first of H, H + τI and H + ρAᵀA + τI that is positive definite, with τ and then ρ
/// about as small as they can be.
void ConvexifiedHessian::convexify(const Point& point) {
  for (Index j = 0; j < bounds_.n(); ++j) {
    if (!bounds_.is_fixed(j)) continue;
    hessian_.row(j).setZero();
    hessian_.col(j).setZero();
    hessian_(j, j) = steepest_descent_curvature(point);
  }
  const double scale =
      max_norm(hessian_) > 0 ? max_norm(hessian_) : steepest_descent_curvature(point);
  double tau = std::max(regularization_ * residual_ / max_norm(point.scale),
                        1e-12 * std::min(scale, steepest_descent_curvature(point)));
  const auto is_clearly_definite = [&] {
    return try_factor(0, 0) && factor_.lower().diagonal().minCoeff() > 0.1 * std::sqrt(tau);
  };
  if (regularization_ < 1 && is_clearly_definite()) return;
  if (try_factor(0, tau)) return;

  form_normal_matrix(point);
  const double max_rho = scale * max_relative_rho;
  const double min_tau = tau;
  while (!try_factor(max_rho, tau) && tau < infinity) tau = std::max(4 * tau, 1e-5 * scale);
  // Just past the least shift B is nearly singular, and the step too long.
  if (tau > min_tau) tau *= 2;
  for (double rho = scale; rho < max_rho; rho *= 10) {
    if (try_factor(rho, tau) && try_factor(2 * rho, tau)) return;
  }
  if (!try_factor(max_rho, tau)) factor_.set_diagonal(Vector::Ones(bounds_.n()));
}

bool ConvexifiedHessian::try_factor(double rho, double tau) {
  evaluator_.monitor().check_time();
  rho_ = rho;
  if (rho == 0) return factor_.factor(hessian_, tau);
  trial_ = hessian_ + rho * normals_;
  return factor_.factor(trial_, tau);
}

}  // namespace talweg::detail
