/// The models of f for the trust-region loop, and the two ways to solve their subproblem
///
///     minimize gᵀh + ½hᵀMh   subject to   ‖h‖ ≤ Δ:
///
/// nearly exactly by factorizations, and approximately by Steihaug's conjugate gradients.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §6.1.1 and
/// §6.4.
#pragma once

#include <vector>

#include "linalg/dense/cholesky.hpp"
#include "nlp/globalization/trust_region.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/quasi_newton/bfgs.hpp"

namespace talweg::detail {

/// The global solution for any symmetric M. It has (M + μI)h = −g, with M + μI ⪰ 0, μ ≥ 0 and
/// μ(‖h‖ − Δ) = 0, as in Moré and Sorensen, Computing a trust region step (1983).
///
/// It adds the hard case that the book leaves out: when g has no part along the eigenvector of a
/// negative least eigenvalue, that eigenvector takes h to the boundary.
class MoreSorensen {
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

/// M is dense: the Hessian, or its BFGS estimate with Powell damping.
class DenseModel final : public QuadraticModel {
 public:
  /// With an `estimate`, that is updated and used in place of the Hessian.
  explicit DenseModel(Evaluator& evaluator, Bfgs* estimate = nullptr);

  void move_to(const Point& point) override;
  void minimize(const Mask& free, double radius, Vector& h) override;
  double decrease(const Vector& h) override;
  bool has_negative_curvature(const Mask& free) override;
  void update(const Secant& secant) override;
  bool reset() override;

 private:
  const Matrix& matrix() { return estimate_ != nullptr ? estimated_ : hessian_.dense(); }
  void restrict_to(const Mask& free);

  Hessian hessian_;
  Bfgs* estimate_;
  Matrix estimated_;
  const Point* point_ = nullptr;

  // The subproblem, over the free variables.
  Mask free_;  // empty until it is set up
  std::vector<Index> variables_;
  Matrix M_;
  Vector g_, h_;
  MoreSorensen qp_;
  Vector product_;
  double relative_error_;  // of M: an eigenvalue counts as negative below −relative_error_·‖M‖
};

/// M is the Hessian, and the model is minimized by truncated conjugate gradients from h = 0, as in
/// Steihaug, The conjugate gradient method and trust regions in large scale optimization (1983). It
/// needs only products with M, and O(n) storage.
///
/// Departures from the book: negative curvature is followed from the current h to the boundary, as
/// its rule is undefined at h = 0; and the forcing term is √(‖g‖/max‖g‖), with the largest gradient
/// so far, so that the scale of f does not matter.
class SteihaugModel final : public QuadraticModel {
 public:
  explicit SteihaugModel(Evaluator& evaluator) : hessian_(evaluator) {}

  void move_to(const Point& point) override;
  /// All variables must be free.
  void minimize(const Mask& free, double radius, Vector& h) override;
  /// Of the h that `minimize` gave last.
  double decrease(const Vector& h) override;

 private:
  Hessian hessian_;
  const Point* point_ = nullptr;
  double largest_gradient_ = 0;
  Vector residual_;  // Mh + g
  Vector q_, Mq_;
};

}  // namespace talweg::detail
