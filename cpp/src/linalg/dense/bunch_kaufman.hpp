#pragma once

#include <vector>

#include "linalg/sparse/sparse_ldl.hpp"

namespace talweg::detail {

/// The factorization PKPᵀ = LDLᵀ of a small dense symmetric matrix, with pivots of order 1 and 2
/// chosen by Bunch and Kaufman's rule. It is stable whatever the signs of the eigenvalues.
class BunchKaufman {
 public:
  /// A pivot that is exactly zero counts as neither sign, and makes `solve` useless.
  Inertia factor(const SparseMatrix& upper);
  /// Reads the lower triangle.
  Inertia factor(Matrix matrix);
  /// v ← K⁻¹v.
  void solve(Vector& v) const;

 private:
  Inertia eliminate();
  /// Returns the order of the pivot that it has moved to k.
  Index choose_pivot(Index k);
  void eliminate_single(Index k);
  void eliminate_pair(Index k);
  void swap(Index i, Index j);
  [[nodiscard]] Eigen::Matrix2d inverse_pair(Index k) const;

  Matrix lower_;  // L below D
  std::vector<std::pair<Index, Index>> swaps_;
  std::vector<Index> orders_;  // of the pivots
  Vector first_, second_;      // the pivot's columns, before they are divided by it
};

/// The symmetric matrix (L Aᵀ; A 0).
Matrix saddle_matrix(const Matrix& L, const Matrix& A);

}  // namespace talweg::detail
