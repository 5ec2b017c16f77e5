#include "nlp/unconstrained/ball_qp.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense/eigenpair.hpp"
#include "nlp/globalization/damping.hpp"

namespace talweg::detail {

void BallQp::set_matrix(const Matrix& M) {
  M_ = &M;
  factored_mu_ = min_mu_ = negative_curvature_ = 0;
  if (factor_.factor(M)) return;
  negative_curvature_ = std::min(smallest_eigenpair(M, eigenvector_), 0.0);
  min_mu_ = std::max(-(1 + 1e-10) * negative_curvature_, 1e-100);

  // Along a redundant parameter the curvature is rounding, and would lead x ever farther out.
  work_ = eigenvector_.cwiseAbs();
  const double rounding = 20 * epsilon * work_.dot(M.cwiseAbs() * work_);
  if (-negative_curvature_ < rounding) {
    negative_curvature_ = 0;
    min_mu_ = 2 * rounding;
  }
  factor_at(min_mu_);
}

double BallQp::solve(const Vector& g, double radius, double tolerance, Vector& h) {
  const auto step_at = [&](double mu) {
    if (mu != factored_mu_) factor_at(mu);
    h = -g;
    factor_.apply_inverse(h);
    const double length = h.stableNorm();
    work_ = h / length;
    factor_.solve(work_);
    return DampedStep{.length = length, .elasticity = work_.squaredNorm()};
  };
  const double mu = find_damping(min_mu_, min_mu_, radius, tolerance, step_at);

  const double length = h.norm();
  if (length > (1 + tolerance) * radius) h *= radius / length;
  if (length < (1 - tolerance) * radius && negative_curvature_ < 0) {
    // Of the two ways to the boundary, the shorter lowers the model more.
    const double along = h.dot(eigenvector_);
    const double root = std::sqrt(along * along + (radius - length) * (radius + length));
    h += (std::copysign(root, along) - along) * eigenvector_;
  }
  return mu;
}

/// Raises μ if rounding calls for it.
void BallQp::factor_at(double& mu) {
  double push = std::max(1e-8 * mu, 1e-3 * epsilon * M_->diagonal().cwiseAbs().minCoeff());
  while (!factor_.factor(*M_, mu) && mu < infinity) {
    mu += push;
    push = std::max(30 * push, epsilon * epsilon * max_norm(*M_));
  }
  factored_mu_ = mu;
}

}  // namespace talweg::detail
