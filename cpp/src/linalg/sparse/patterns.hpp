/// Sparse matrices that keep their pattern, and whose values are refilled in place.
#pragma once

#include <algorithm>
#include <cassert>
#include <talweg/types.hpp>

namespace talweg::detail {

inline bool have_same_pattern(const SparseMatrix& a, const SparseMatrix& b) {
  assert(a.isCompressed() && b.isCompressed());
  return a.rows() == b.rows() && a.cols() == b.cols() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.cols() + 1, b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

/// Sets A to the matrix whose column j is listed by `column(j, put)`, which calls `put(row, value)`
/// with ascending rows. If A already has that pattern, only its values are written, and it returns
/// true.
template <class Column>
bool assign_columns(SparseMatrix& A, Index rows, Index columns, const Column& column) {
  assert(A.isCompressed());
  bool is_same = A.rows() == rows && A.cols() == columns;
  for (Index j = 0; is_same && j < columns; ++j) {
    Index p = A.outerIndexPtr()[j];
    const Index end = A.outerIndexPtr()[j + 1];
    column(j, [&](Index i, double value) {
      is_same = is_same && p < end && A.innerIndexPtr()[p] == i;
      if (is_same) A.valuePtr()[p++] = value;
    });
    is_same = is_same && p == end;
  }
  if (is_same) return true;

  Index entries = 0;
  for (Index j = 0; j < columns; ++j) column(j, [&](Index, double) { ++entries; });
  A.resize(rows, columns);
  A.reserve(entries);
  for (Index j = 0; j < columns; ++j) {
    A.startVec(j);
    column(j, [&](Index i, double value) { A.insertBack(i, j) = value; });
  }
  A.finalize();
  return false;
}

/// The upper triangle of [E Aᵀ; A 0], for a symmetric E, with every diagonal entry stored. That
/// entry is the last of its column.
SparseMatrix upper_saddle_matrix(const SparseMatrix& E, const SparseMatrix& A_transposed);

/// Writes the values of that matrix into the pattern of `upper`, with zeros in the entries to
/// spare. False if the pattern lacks an entry; the values are then meaningless.
bool refill_saddle_matrix(const SparseMatrix& E, const SparseMatrix& A_transposed,
                          SparseMatrix& upper);

/// A diagonal entry of such a matrix.
inline double& diagonal_entry(SparseMatrix& upper, Index j) {
  const Index last = upper.outerIndexPtr()[j + 1] - 1;
  assert(upper.isCompressed() && upper.innerIndexPtr()[last] == j);
  return upper.valuePtr()[last];
}

}  // namespace talweg::detail
