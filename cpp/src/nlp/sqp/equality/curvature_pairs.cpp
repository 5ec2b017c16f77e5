#include "nlp/sqp/equality/curvature_pairs.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {

// With t = γ(r)ᵀδ the trace is c₀/t + c₁ + c₂t, and the determinant is proportional to t.
double best_conditioned_augmentation(const Cholesky& M, const Vector& delta, const Vector& gamma,
                                     const Vector& normal) {
  const auto n = double(delta.size());
  const Vector rate = normal / normal.dot(delta);
  const Vector flat = gamma - gamma.dot(delta) * rate;  // γ(r) at t = 0
  const Vector root = M.lower().transpose() * delta;
  const double kept_trace =
      M.lower().squaredNorm() - (M.lower() * root).squaredNorm() / root.squaredNorm();

  const double c2 = rate.squaredNorm();
  const double a = (kept_trace + 2 * flat.dot(rate)) / (2 * (n - 1) * c2);
  const double b = (n + 1) / (n - 1) * flat.squaredNorm() / c2;
  // In one variable every positive matrix is perfectly conditioned, so keep the one there is.
  const double t = n > 1 ? a + std::sqrt(a * a + b) : root.squaredNorm();
  return (t - gamma.dot(delta)) / normal.dot(delta);
}

Vector byrd_tapia_zhang(const Vector& delta, const Vector& gamma, const Vector& normal,
                        double unit_curvature) {
  constexpr double nu = 0.01;
  constexpr double beta = 0.01;
  const double curvature = gamma.dot(delta);
  const double wanted = std::max(std::abs(curvature), nu * unit_curvature * normal.squaredNorm());
  if (curvature >= wanted) return gamma;
  const bool is_tangent = normal.norm() < std::min(beta, delta.norm()) * delta.norm();
  const Vector& added = is_tangent ? delta : normal;
  return gamma + (wanted - curvature) / added.dot(delta) * added;
}

}  // namespace talweg::detail
