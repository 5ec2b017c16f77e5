#include "nlp/sqp/equality/truncated_sqp.hpp"

#include <cassert>

#include "nlp/scaling/first_step.hpp"

namespace talweg::detail {

TruncatedSolutions truncated_cg(const std::function<Vector(const Vector&)>& times_H,
                                const Vector& v, const Vector& g, double min_curvature,
                                double radius) {
  assert(g.size() == v.size());
  constexpr double target_residual = 1e-12;
  TruncatedSolutions u{.for_v = Vector::Zero(v.size()), .for_g = Vector::Zero(v.size())};
  Vector residual = -v;
  Vector g_residual = -g;
  Vector w = v;
  // Rounding costs the directions their conjugacy, so n of them may not be enough.
  for (; residual.norm() > target_residual * v.norm() && u.iterations < 3 * v.size();
       ++u.iterations) {
    const Vector product = times_H(w);
    const double curvature = w.dot(product);
    const bool is_curved = curvature >= min_curvature * w.squaredNorm();
    if (!is_curved && u.iterations > 0) break;

    // The step is cut to the radius by raising its curvature, which treats both systems alike.
    const double square = residual.squaredNorm();
    const double assumed = std::max(std::abs(curvature), square * w.norm() / radius);
    const double step = square / assumed;
    const double g_step = -g_residual.dot(w) / assumed;
    u.for_v += step * w;
    u.for_g += g_step * w;
    if (!is_curved || assumed > curvature) break;

    residual += step * product;
    g_residual += g_step * product;
    w = (residual.squaredNorm() / square) * w - residual;
  }
  return u;
}

std::optional<AcceptedStep> TruncatedSqp::step(const Point& point, TangentSpace& space,
                                               Point& next) {
  const Matrix& Z = space.tangents();
  hessian_.move_to(point, 1, space.multipliers());
  const Vector restoration = space.restoration(space.c());
  const Vector L_restoration = times_L(restoration);
  const Vector& g = space.reduced_gradient();
  const Vector v = -g - Z.transpose() * L_restoration;

  constexpr double max_step_length = 10;  // relative to the size of x
  const auto times_H = [&](const Vector& w) { return Vector(Z.transpose() * times_L(Z * w)); };
  const TruncatedSolutions u =
      truncated_cg(times_H, v, g, min_curvature_, max_step_length * point.scale.norm());
  if (u.iterations == 0 && max_norm(v) > 0) monitor_.note("too little curvature");

  // With these multipliers, the slope of f along the step is λᵀc less a square.
  Vector hessian_term = times_L(Z * u.for_g);
  if (restoration.dot(L_restoration) > 0) hessian_term -= L_restoration;
  const Step step = space.full_step(
      restoration + Z * u.for_v,
      space.multipliers() + space.basis().right_inverse().transpose() * hessian_term);
  merit_.update(point, step);
  return search_.run(point, step, next);
}

void TruncatedSqp::reset(const Point& point) {
  constexpr double nu = 1e-8;
  min_curvature_ = nu * std::min(moderating_scale(steepest_descent_curvature(point)), 1.0);
  merit_.reset();
}

Vector TruncatedSqp::times_L(const Vector& v) {
  Vector product;
  hessian_.multiply(v, product);
  return product;
}

}  // namespace talweg::detail
