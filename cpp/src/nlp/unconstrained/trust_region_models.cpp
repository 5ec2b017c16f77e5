#include "nlp/unconstrained/trust_region_models.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "linalg/dense/decompositions.hpp"

namespace talweg::detail {
namespace {

constexpr double radius_tolerance = 0.01;

/// The t ≥ 0 at which ‖h + tq‖ = radius.
double step_to_boundary(const Vector& h, const Vector& q, double radius) {
  const double hq = h.dot(q);
  const double room = std::max(radius * radius - h.squaredNorm(), 0.0);
  return room / (hq + std::sqrt(hq * hq + q.squaredNorm() * room));
}

}  // namespace

void MoreSorensen::set_matrix(const Matrix& M) {
  M_ = &M;
  factored_mu_ = min_mu_ = negative_curvature_ = 0;
  if (factor_.factor(M)) return;
  negative_curvature_ = std::min(smallest_eigenpair(M, eigenvector_), 0.0);
  min_mu_ = std::max(-(1 + 1e-10) * negative_curvature_, 1e-100);

  // Along a redundant parameter a negative eigenvalue is rounding, and x would drift along it.
  work_ = eigenvector_.cwiseAbs();
  const double rounding = 20 * epsilon * work_.dot(M.cwiseAbs() * work_);
  if (-negative_curvature_ < rounding) {
    negative_curvature_ = 0;
    min_mu_ = 2 * rounding;
  }
  factor_at(min_mu_);
}

double MoreSorensen::solve(const Vector& g, double radius, double tolerance, Vector& h) {
  assert(M_ != nullptr && M_->rows() == g.size());
  const auto step_at = [&](double mu) {
    if (mu != factored_mu_) factor_at(mu);
    h = -g;
    factor_.apply_inverse(h);
    // On a `Vector`, Eigen 3.4 makes a copy that is less aligned than it asserts.
    const double length = VectorView(h).stableNorm();
    work_ = h / length;
    factor_.solve(work_);
    return DampedStep{.length = length, .shrink_rate = work_.squaredNorm()};
  };
  const double mu = find_damping(min_mu_, min_mu_, radius, tolerance, step_at);

  const double length = h.norm();
  if (length > (1 + tolerance) * radius) h *= radius / length;
  if (length < (1 - tolerance) * radius && negative_curvature_ < 0) {
    // The hard case. Of the two ways to the boundary, the shorter lowers the model more.
    const double along = h.dot(eigenvector_);
    const double root = std::sqrt(along * along + (radius - length) * (radius + length));
    h += (std::copysign(root, along) - along) * eigenvector_;
  }
  return mu;
}

/// Factors M + μI, and raises μ if rounding leaves that indefinite.
void MoreSorensen::factor_at(double& mu) {
  double push = std::max(1e-8 * mu, 1e-3 * epsilon * M_->diagonal().cwiseAbs().minCoeff());
  while (!factor_.factor(*M_, mu) && mu < infinity) {
    mu += push;
    push = std::max(30 * push, epsilon * epsilon * max_norm(*M_));
  }
  factored_mu_ = mu;
}

DenseModel::DenseModel(Evaluator& evaluator, Bfgs* estimate)
    : hessian_(evaluator),
      estimate_(estimate),
      relative_error_(evaluator.model().has_hessian() ? 1e-10 : 1e-4) {}

void DenseModel::move_to(const Point& point) {
  point_ = &point;
  free_.resize(0);
  if (estimate_ == nullptr) {
    hessian_.move_to(point);
    return;
  }
  if (estimate_->is_fresh()) {
    const double curvature = point.gradient().norm() / first_radius(point);
    estimate_->reset(std::isnormal(curvature) ? curvature : 1);
  }
  estimated_ = estimate_->factor().matrix();
}

void DenseModel::minimize(const Mask& free, double radius, Vector& h) {
  restrict_to(free);
  h.setZero(free.size());
  if (variables_.empty()) return;
  qp_.solve(g_, radius, radius_tolerance, h_);
  h(variables_) = h_;
}

double DenseModel::decrease(const Vector& h) {
  product_.noalias() = matrix() * h;
  return -h.dot(point_->gradient() + 0.5 * product_);
}

bool DenseModel::has_negative_curvature(const Mask& free) {
  if (estimate_ != nullptr) return false;
  restrict_to(free);
  return !variables_.empty() && qp_.negative_curvature() < -relative_error_ * max_norm(M_);
}

void DenseModel::update(const Secant& secant) {
  if (estimate_ != nullptr) estimate_->update_damped(secant.s(), secant.y());
}

bool DenseModel::reset() {
  if (estimate_ == nullptr || estimate_->is_fresh()) return false;
  estimate_->reset(1);
  return true;
}

void DenseModel::restrict_to(const Mask& free) {
  assert(point_ != nullptr && "move_to() comes first");
  if (free_.size() > 0 && (free_ == free).all()) return;
  free_ = free;
  list_true(free, variables_);
  if (variables_.empty()) return;
  M_ = matrix()(variables_, variables_);
  g_ = point_->gradient()(variables_);
  qp_.set_matrix(M_);
}

void SteihaugModel::move_to(const Point& point) {
  point_ = &point;
  hessian_.move_to(point);
}

void SteihaugModel::minimize(const Mask& /*free*/, double radius, Vector& h) {
  assert(point_ != nullptr && "move_to() comes first");
  residual_ = point_->gradient();
  const double g_norm = residual_.norm();
  largest_gradient_ = std::max(largest_gradient_, g_norm);
  const double goal = std::clamp(std::sqrt(g_norm / largest_gradient_), 1e-6, 0.5) * g_norm;

  h.setZero(residual_.size());
  q_ = -residual_;
  double squared_residual = g_norm * g_norm;
  // Rounding spoils the conjugacy, so n steps may not be enough.
  for (Index i = 0; i < 10 + 3 * h.size() && squared_residual > goal * goal; ++i) {
    hessian_.multiply(q_, Mq_);
    const double curvature = q_.dot(Mq_);
    const double longest = step_to_boundary(h, q_, radius);
    const bool is_inside = squared_residual < longest * curvature;
    const double t = is_inside ? squared_residual / curvature : longest;
    h += t * q_;
    residual_ += t * Mq_;
    if (!is_inside) return;

    const double before = std::exchange(squared_residual, residual_.squaredNorm());
    q_ = (squared_residual / before) * q_ - residual_;
  }
}

double SteihaugModel::decrease(const Vector& h) {
  return -0.5 * h.dot(point_->gradient() + residual_);
}

}  // namespace talweg::detail
