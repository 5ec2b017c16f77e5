#include "linalg/any_matrix.hpp"

#include <cassert>

#include "linalg/dense/dense_kernels.hpp"

namespace talweg::detail {

void multiply(const AnyMatrix& A, const Vector& v, Vector& product) {
  if (A.is_sparse()) {
    product.noalias() = A.sparse * v;
  } else {
    product.resize(A.rows());
    dot_columns(Columns::of(A.dense), v.data(), product.data());
  }
}

void multiply_transposed(const AnyMatrix& A, const Vector& v, Vector& product) {
  if (A.is_sparse()) {
    product.noalias() = A.sparse.transpose() * v;
  } else {
    product.noalias() = A.dense.transpose() * v;
  }
}

void multiply_absolute(const AnyMatrix& A, const Vector& v, Vector& product) {
  if (A.is_sparse()) {
    product.noalias() = A.sparse.cwiseAbs() * v;
  } else {
    product.noalias() = A.dense.cwiseAbs().lazyProduct(v);
  }
}

void add(const AnyMatrix& A, AnyMatrix& sum) {
  if (A.is_sparse() && sum.is_sparse()) {
    sum.sparse += A.sparse;
    return;
  }
  if (sum.is_sparse()) sum = RowMatrix(sum.sparse);
  if (A.is_sparse()) {
    sum.dense += A.sparse;
  } else {
    sum.dense += A.dense;
  }
}

void scale_rows(AnyMatrix& A, const Vector& factors) {
  assert(A.rows() == factors.size());
  if (!A.is_sparse()) A.dense.array().colwise() *= factors.array();
  scale_rows(A.sparse, factors);
}

void scale_rows(SparseMatrix& A, const Vector& factors) {
  for (Index j = 0; j < A.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(A, j); entry; ++entry)
      entry.valueRef() *= factors[entry.row()];
  }
}

void scale_columns(AnyMatrix& A, const Vector& factors) {
  assert(A.cols() == factors.size());
  if (!A.is_sparse()) A.dense *= factors.asDiagonal();
  A.sparse.makeCompressed();
  for (Index j = 0; j < A.sparse.cols(); ++j) A.sparse.col(j) *= factors[j];
}

void column_norms(const AnyMatrix& A, Vector& norms) {
  norms.setZero(A.cols());
  if (!A.is_sparse() && A.cols() <= 8) {
    norms = A.dense.colwise().squaredNorm();  // a loop over so short a row is all overhead
  } else {
    for (Index i = 0; i < A.dense.rows(); ++i) norms += A.dense.row(i).cwiseAbs2().transpose();
  }
  for (Index j = 0; j < A.sparse.cols(); ++j) norms[j] = A.sparse.col(j).cwiseAbs2().sum();
  norms = norms.cwiseSqrt();
}

Vector diagonal_of(const AnyMatrix& A) {
  return A.is_sparse() ? Vector(A.sparse.diagonal()) : Vector(A.dense.diagonal());
}

double nonzeros(const AnyMatrix& A) {
  return double(A.sparse.nonZeros() + (A.dense.array() != 0).count());
}

SparseMatrix to_sparse(const AnyMatrix& A) {
  if (A.is_sparse()) return A.sparse.pruned(0, 0);
  return Eigen::SparseMatrix<double, Eigen::RowMajor>(A.dense.sparseView(0, 0));
}

void make_sparse(AnyMatrix& A) {
  if (!A.is_sparse()) A = SparseMatrix(A.dense.sparseView(0, 0));
}

}  // namespace talweg::detail
