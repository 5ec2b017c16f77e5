#include "nlp/unconstrained/truncated_model.hpp"

namespace talweg::detail {
namespace {

/// The t ≥ 0 at which ‖h + tq‖ = radius.
double step_to_boundary(const Vector& h, const Vector& q, double radius) {
  const double hq = h.dot(q);
  const double room = std::max(radius * radius - h.squaredNorm(), 0.0);
  return room / (hq + std::sqrt(hq * hq + q.squaredNorm() * room));
}

}  // namespace

void TruncatedModel::move_to(const Point& point) {
  point_ = &point;
  hessian_.move_to(point);
}

void TruncatedModel::minimize(const Mask& /*free*/, double radius, Vector& h) {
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

double TruncatedModel::decrease(const Vector& h) {
  return -0.5 * h.dot(point_->gradient() + residual_);
}

}  // namespace talweg::detail
