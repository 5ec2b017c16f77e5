#pragma once

#include "linalg/any_matrix.hpp"

namespace talweg::detail {

/// Mirrors a symmetric matrix of which only one triangle is given, as IPOPT asks of a Hessian. It
/// stops looking once the source of the matrices has filled both.
class TriangleCompletion {
 public:
  void complete(AnyMatrix& matrix) {
    if (is_whole_) return;
    bool has_lower = false;
    bool has_upper = false;
    for_each_entry(matrix, [&](Index i, Index j, double entry) {
      has_lower |= i > j && entry != 0;
      has_upper |= i < j && entry != 0;
    });
    is_whole_ = has_lower && has_upper;
    if (has_lower == has_upper) return;
    if (matrix.is_sparse()) {
      SparseMatrix mirror = matrix.sparse.transpose();
      mirror.prune([](Index i, Index j, double) { return i != j; });
      matrix.sparse += mirror;
    } else {
      RowMatrix mirror = matrix.dense.transpose();
      mirror.diagonal().setZero();
      matrix.dense += mirror;
    }
  }

 private:
  bool is_whole_ = false;
};

}  // namespace talweg::detail
