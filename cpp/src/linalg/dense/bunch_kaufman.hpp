#pragma once

#include <talweg/types.hpp>
#include <utility>
#include <vector>

namespace talweg::detail {

/// The numbers of positive and of negative eigenvalues of the matrix that was factored.
struct Inertia {
  Index positive = 0;
  Index negative = 0;
  Index repaired = 0;  ///< how many of those pivots were perturbed
};

/// The factorization PKPᵀ = LDLᵀ of a small dense symmetric indefinite matrix, with 1×1 and 2×2
/// pivots. Follows Bunch and Kaufman, Some stable methods for calculating inertia and solving
/// symmetric linear systems (1977).
class BunchKaufman {
 public:
  /// Reads the lower triangle. A pivot that is exactly zero counts as neither sign, and makes
  /// `solve` useless.
  Inertia factor(Matrix matrix);
  /// v ← K⁻¹v.
  void solve(Vector& v) const;

 private:
  /// Moves the next pivot to position k, and returns its order: 1 or 2.
  Index choose_pivot(Index k);
  void eliminate_single(Index k);
  void eliminate_pair(Index k);
  void swap(Index i, Index j);
  [[nodiscard]] Eigen::Matrix2d inverse_pair(Index k) const;

  Matrix lower_;  // D, and L below it
  std::vector<std::pair<Index, Index>> swaps_;
  std::vector<Index> orders_;  // of the pivots
  Vector first_, second_;      // the pivot's columns, before they are divided by it
};

/// The symmetric matrix (L Aᵀ; A 0).
Matrix saddle_matrix(const Matrix& L, const Matrix& A);

}  // namespace talweg::detail
