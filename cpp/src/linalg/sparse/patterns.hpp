#pragma once

#include <algorithm>
#include <talweg/types.hpp>

namespace talweg::detail {

/// Both must be compressed.
inline bool have_same_pattern(const SparseMatrix& a, const SparseMatrix& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.cols() + 1, b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

/// The upper triangle of [E Aᵀ; A 0], for a symmetric E, with every diagonal entry stored. That
/// entry is the last of its column.
SparseMatrix upper_saddle_matrix(const SparseMatrix& E, const SparseMatrix& A_transposed);

/// A diagonal entry of such a matrix.
inline double& diagonal_entry(SparseMatrix& upper, Index j) {
  return upper.valuePtr()[upper.outerIndexPtr()[j + 1] - 1];
}

}  // namespace talweg::detail
