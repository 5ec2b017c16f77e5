/// Operations on a matrix that may be dense or sparse.
#pragma once

#include "support/arrays.hpp"

namespace talweg::detail {

/// product ← Av.
void multiply(const AnyMatrix& A, const Vector& v, Vector& product);
/// product ← Aᵀv.
void multiply_transposed(const AnyMatrix& A, const Vector& v, Vector& product);
/// product ← |A|v.
void multiply_absolute(const AnyMatrix& A, const Vector& v, Vector& product);
/// sum ← sum + A, which stays sparse if both are.
void add(const AnyMatrix& A, AnyMatrix& sum);
/// A ← diag(factors)·A.
void scale_rows(AnyMatrix& A, const Vector& factors);
void scale_rows(SparseMatrix& A, const Vector& factors);
/// A ← A·diag(factors).
void scale_columns(AnyMatrix& A, const Vector& factors);
void column_norms(const AnyMatrix& A, Vector& norms);
Vector diagonal_of(const AnyMatrix& A);
double nonzeros(const AnyMatrix& A);
/// A compressed copy, without stored zeros.
SparseMatrix to_sparse(const AnyMatrix& A);
/// Stores a dense matrix as a sparse one, without its zeros.
void make_sparse(AnyMatrix& A);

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
