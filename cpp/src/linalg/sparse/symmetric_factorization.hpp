#pragma once

#include "linalg/dense/bunch_kaufman.hpp"
#include "linalg/sparse/refinement.hpp"
#include "linalg/sparse/symbolic_analysis.hpp"

namespace talweg::detail {

/// A direct solver for a sparse symmetric matrix K that may be indefinite. One analysis of the
/// pattern serves many factorizations, and each of those many solves.
///
/// K is always given as `upper`: its upper triangle, compressed, with every diagonal entry stored.
/// `analyse` and `factor` may be interrupted by a `checkpoint`, and must then be called again.
class SymmetricFactorization {
 public:
  SymmetricFactorization() = default;
  SymmetricFactorization(const SymmetricFactorization&) = delete;
  SymmetricFactorization& operator=(const SymmetricFactorization&) = delete;
  virtual ~SymmetricFactorization() = default;

  /// Prepares for the pattern of `upper`. Only pivoting may add to the fill of that ordering.
  virtual void analyse(const SparseMatrix& upper, Ordering ordering) = 0;
  /// Factors a matrix with the analysed pattern. The result does not depend on earlier matrices.
  virtual Inertia factor(const SparseMatrix& upper) = 0;
  /// v ← K⁻¹v.
  virtual void solve(Vector& v) = 0;
  /// Whether it pivots for stability. If not, the caller must regularize K.
  [[nodiscard]] virtual bool is_pivoted() const = 0;

  /// Solves with `upper`, which may differ a little from what was factored, by iterative
  /// refinement. See `Refinement` for `allowed` and the error that is returned.
  double solve_refined(const SparseMatrix& upper, const Vector& b, const Vector& allowed,
                       Vector& x) {
    const auto subtract_product = [&](const Vector& point, Vector& v) {
      v.noalias() -= upper.selfadjointView<Eigen::Upper>() * point;
    };
    return refinement_.run([this](Vector& v) { solve(v); }, subtract_product, b, allowed, x);
  }

 private:
  Refinement refinement_;
};

}  // namespace talweg::detail
