#include "linalg/sparse/patterns.hpp"

namespace talweg::detail {

SparseMatrix upper_saddle_matrix(const SparseMatrix& E, const SparseMatrix& A_transposed) {
  const Index n = E.cols();
  const Index size = n + A_transposed.cols();
  SparseMatrix upper(size, size);
  upper.reserve(E.nonZeros() / 2 + A_transposed.nonZeros() + size);
  for (Index j = 0; j < size; ++j) {
    upper.startVec(j);
    double diagonal = 0;
    SparseMatrix::InnerIterator entry(j < n ? E : A_transposed, j < n ? j : j - n);
    for (; entry && entry.row() <= j; ++entry) {
      (entry.row() == j ? diagonal : upper.insertBack(entry.row(), j)) = entry.value();
    }
    upper.insertBack(j, j) = diagonal;
  }
  upper.finalize();
  return upper;
}

bool refill_saddle_matrix(const SparseMatrix& E, const SparseMatrix& A_transposed,
                          SparseMatrix& upper) {
  const Index n = E.cols();
  if (upper.cols() != n + A_transposed.cols()) return false;
  upper.coeffs().setZero();
  for (Index j = 0; j < upper.cols(); ++j) {
    SparseMatrix::InnerIterator target(upper, j);
    SparseMatrix::InnerIterator entry(j < n ? E : A_transposed, j < n ? j : j - n);
    for (; entry && entry.row() <= j; ++entry) {
      while (target.row() < entry.row()) ++target;  // stops at the diagonal, if not before
      if (target.row() != entry.row()) return false;
      target.valueRef() = entry.value();
    }
  }
  return true;
}

}  // namespace talweg::detail
