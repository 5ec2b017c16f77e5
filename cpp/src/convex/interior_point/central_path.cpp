#include "convex/interior_point/central_path.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double min_warm_mu = 1e-8;
// The residual of a step's equations may be this fraction of the iterate's residual, plus
// `step_rounding` times the size of the iterate.
constexpr double forcing_term = 1e-3;
constexpr double step_rounding = 1e-14;

}  // namespace

CentralPath::CentralPath(const Equilibration& scaled, KktSystem& system, const QpVectors& data)
    : qp_(scaled, data), system_(system), n_(qp_.n), m_(qp_.m), c_(m_ + n_), rhs_(n_ + m_) {}

// ---- The start

bool CentralPath::start_cold(double regularization) {
  const Vector targets = qp_.lower.cwiseMax(0.0).cwiseMin(qp_.upper);
  weights_.setConstant(m_ + n_, ScaledQp::min_weight);
  for (const int i : qp_.owners) weights_[i] = 1;
  if (!factor_system(regularization, regularization)) return false;
  rhs_ << weights_.tail(n_).cwiseProduct(targets.tail(n_)), targets.head(m_);
  system_.solve(rhs_, {}, solution_);
  point_.x = solution_.head(n_);
  rhs_ << -qp_.q - qp_.gamma * (qp_.P * point_.x), Vector::Zero(m_);
  system_.solve(rhs_, {}, solution_);
  point_.x += solution_.head(n_);
  point_.y.resize(m_ + n_);
  point_.y << solution_.tail(m_), weights_.tail(n_).cwiseProduct(solution_.head(n_));

  evaluate_rows();
  point_.s = qp_.side_bounds - qp_.signs.cwiseProduct(c_(qp_.owners));
  point_.z = qp_.signs.cwiseProduct(point_.y(qp_.owners));
  if (sides() > 0) shift_inside();
  update_residuals();
  return all_finite(point_.x) && all_finite(point_.y);
}

/// Mehrotra's two shifts: one to make s and z positive, and one to even out their products.
void CentralPath::shift_inside() {
  Vector& s = point_.s;
  Vector& z = point_.z;
  s.array() += std::max(-1.5 * s.minCoeff(), 1e-4);
  z.array() += std::max(-1.5 * z.minCoeff(), 1e-4);
  // The slacks of far bounds say nothing about the scale of the solution, so they are capped.
  const double far = 1e4 * std::max(1.0, max_norm(point_.x));
  const Vector near = s.cwiseMin(far);
  const double gap = near.dot(z);
  s.array() += 0.5 * gap / z.sum();
  z.array() += 0.5 * gap / near.sum();
  z.array() *= (10 * s.cwiseMin(far).mean() / s.array()).min(1.0);
}

void CentralPath::start_warm(const Vector& x, const Vector& multipliers) {
  assert(x.size() == n_ && multipliers.size() == m_ + n_);
  point_.x = qp_.scaled_x(x);
  point_.y = qp_.scaled_multipliers(multipliers);
  evaluate_rows();
  point_.s = (qp_.side_bounds - qp_.signs.cwiseProduct(c_(qp_.owners))).cwiseAbs();
  point_.z = qp_.signs.cwiseProduct(point_.y(qp_.owners)).cwiseMax(0.0);
  // The larger the residuals under the new data, the further inside the start must be.
  update_residuals();
  const double mu = std::clamp(0.1 * std::max(primal_norm_, dual_norm_), min_warm_mu, 1.0);
  // Each pair moves to sz = μ, and keeps its z − s.
  for (Index k = 0; k < sides(); ++k) {
    const double half = 0.5 * (point_.z[k] - point_.s[k]);
    const double larger = std::abs(half) + std::hypot(half, std::sqrt(mu));
    point_.z[k] = half > 0 ? larger : mu / larger;
    point_.s[k] = half > 0 ? mu / larger : larger;
  }
  update_residuals();
}

// ---- An iteration

bool CentralPath::factor(double rho, double delta) {
  delta_ = delta;
  side_weights_ = point_.z.cwiseQuotient(point_.s + delta * point_.z);
  weights_.setConstant(m_ + n_, ScaledQp::min_weight);
  for (Index k = 0; k < sides(); ++k) weights_[qp_.owners[k]] += side_weights_[k];

  // An error is tolerated if it is small beside the residuals, or adds little to the gap.
  const double x_size = max_norm(point_.x) + 1e-3;
  const double y_size = max_norm(point_.y) + 1;
  allowed_.resize(n_ + m_);
  allowed_.head(n_).setConstant(forcing_term * (dual_norm_ + mu_ / x_size) +
                                step_rounding * y_size);
  allowed_.tail(m_).setConstant(forcing_term * (primal_norm_ + mu_ / y_size) +
                                step_rounding * x_size);
  return factor_system(rho, delta);
}

/// `weights_` must be set for the inequalities.
bool CentralPath::factor_system(double rho, double delta) {
  for (const int i : qp_.equalities) weights_[i] = 1 / delta;
  top_ = weights_.tail(n_).array() + rho;
  bottom_ = weights_.head(m_).cwiseInverse();
  return system_.factor(qp_.gamma, top_, bottom_);
}

double CentralPath::solve(const Vector& change_in_sz, bool is_refined, PrimalDual& step) {
  assert(change_in_sz.size() == sides() && allowed_.size() == n_ + m_);
  side_offsets_ =
      side_weights_.cwiseProduct(side_residuals_ + change_in_sz.cwiseQuotient(point_.z));
  offsets_.setZero(m_ + n_);
  for (Index k = 0; k < sides(); ++k) offsets_[qp_.owners[k]] += qp_.signs[k] * side_offsets_[k];
  for (const int i : qp_.equalities) offsets_[i] = (c_[i] - qp_.lower[i]) / delta_;
  rhs_ << -dual_residuals_ - offsets_.tail(n_), -offsets_.head(m_).cwiseProduct(bottom_);
  if (is_refined) allowed_ = allowed_.cwiseMax(10 * epsilon * rhs_.cwiseAbs());
  const double error =
      is_refined ? system_.solve(rhs_, allowed_, solution_) : system_.solve(rhs_, {}, solution_);

  step.x = solution_.head(n_);
  step.y.resize(m_ + n_);
  step.y << solution_.tail(m_), weights_.tail(n_).cwiseProduct(step.x) + offsets_.tail(n_);
  // dc comes from dy, not from A·dx, whose error the large weights of active rows would magnify.
  dc_.resize(m_ + n_);
  dc_ << (solution_.tail(m_) - offsets_.head(m_)).cwiseProduct(bottom_), step.x;
  step.z.resize(sides());
  for (Index k = 0; k < sides(); ++k) {
    step.z[k] = side_weights_[k] * qp_.signs[k] * dc_[qp_.owners[k]] + side_offsets_[k];
  }
  step.s = (change_in_sz - point_.s.cwiseProduct(step.z)).cwiseQuotient(point_.z);
  return error;
}

void CentralPath::move(const PrimalDual& step, double primal_length, double dual_length) {
  point_.x += primal_length * step.x;
  point_.s += primal_length * step.s;
  point_.y += dual_length * step.y;
  point_.z += dual_length * step.z;
  evaluate_rows();
  update_residuals();
}

void CentralPath::evaluate_rows() {
  c_.head(m_).noalias() = qp_.A * point_.x;
  c_.tail(n_) = point_.x;
}

void CentralPath::update_residuals() {
  side_residuals_.resize(sides());
  for (const int i : qp_.owners) point_.y[i] = 0;
  for (Index k = 0; k < sides(); ++k) {
    point_.y[qp_.owners[k]] += qp_.signs[k] * point_.z[k];
    side_residuals_[k] = qp_.signs[k] * c_[qp_.owners[k]] + (point_.s[k] - qp_.side_bounds[k]);
    // The slack of a far bound cannot be stored any more exactly.
    if (std::abs(side_residuals_[k]) <= 4 * epsilon * point_.s[k]) side_residuals_[k] = 0;
  }
  primal_norm_ = max_norm(side_residuals_);
  for (const int i : qp_.equalities)
    primal_norm_ = std::max(primal_norm_, std::abs(c_[i] - qp_.lower[i]));

  dual_residuals_.noalias() = qp_.P.transpose() * point_.x;
  objective_ = point_.x.dot(0.5 * qp_.gamma * dual_residuals_ + qp_.q);
  dual_residuals_ = qp_.gamma * dual_residuals_ + qp_.q + point_.y.tail(n_);
  dual_residuals_.noalias() += qp_.A.transpose() * point_.y.head(m_);
  dual_norm_ = max_norm(dual_residuals_);
  mu_ = sides() > 0 ? point_.s.dot(point_.z) / double(sides()) : 0;
}

Vector CentralPath::purified_y() const {
  Vector y = point_.y;
  for (const int i : qp_.owners) y[i] = 0;
  for (Index k = 0; k < sides(); ++k) {
    if (point_.z[k] > ScaledQp::inactive_ratio * point_.s[k])
      y[qp_.owners[k]] += qp_.signs[k] * point_.z[k];
  }
  return y;
}

}  // namespace talweg::detail
