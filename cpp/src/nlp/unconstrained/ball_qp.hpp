/// The trust-region subproblem, for any symmetric M:
///
///     minimize gᵀh + ½hᵀMh   subject to   ‖h‖ ≤ Δ.
///
/// Its solution has (M + μI)h = −g, with M + μI ⪰ 0, μ ≥ 0 and μ(‖h‖ − Δ) = 0.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §6.1.1,
/// and adds the hard case that the book leaves out: when g has no part along the eigenvector of a
/// negative least eigenvalue, that eigenvector takes h to the boundary.
#pragma once

#include "linalg/dense/cholesky.hpp"

namespace talweg::detail {

class BallQp {
 public:
  /// M must stay as it is until the next call.
  void set_matrix(const Matrix& M);
  /// Returns μ. ‖h‖ meets the radius to the relative `tolerance`.
  double solve(const Vector& g, double radius, double tolerance, Vector& h);

  /// The least eigenvalue if it is negative, and otherwise 0.
  [[nodiscard]] double negative_curvature() const { return negative_curvature_; }

 private:
  void factor_at(double& mu);

  const Matrix* M_ = nullptr;
  Cholesky factor_{0};
  double factored_mu_ = 0;
  double min_mu_ = 0;
  double negative_curvature_ = 0;
  Vector eigenvector_, work_;
};

}  // namespace talweg::detail
