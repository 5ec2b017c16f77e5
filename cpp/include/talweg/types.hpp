#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <limits>
#include <utility>

namespace talweg {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using ComplexVector = Eigen::VectorXcd;
using Matrix = Eigen::MatrixXd;
/// Constraint matrices are stored by rows, since solvers take them a row at a time.
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using SparseMatrix = Eigen::SparseMatrix<double>;

/// A matrix stored as its owner prefers. Assign any Eigen matrix to it, or fill one member and
/// leave the other empty.
struct AnyMatrix {
  RowMatrix dense;
  SparseMatrix sparse;

  AnyMatrix() = default;
  AnyMatrix(RowMatrix&& matrix) : dense(std::move(matrix)) {}
  AnyMatrix(SparseMatrix&& matrix) { sparse.swap(matrix); }
  template <class Derived>
  AnyMatrix(const Eigen::MatrixBase<Derived>& matrix) : dense(matrix) {}
  template <class Derived>
  AnyMatrix(const Eigen::SparseMatrixBase<Derived>& matrix) : sparse(matrix) {}

  // Eigen's sparse matrices would be copied, not moved.
  AnyMatrix(const AnyMatrix&) = default;
  AnyMatrix(AnyMatrix&& other) noexcept { *this = std::move(other); }
  AnyMatrix& operator=(const AnyMatrix&) = default;
  AnyMatrix& operator=(AnyMatrix&& other) noexcept {
    dense.swap(other.dense);
    sparse.swap(other.sparse);
    return *this;
  }
  ~AnyMatrix() = default;

  [[nodiscard]] bool is_sparse() const { return sparse.rows() > 0 || sparse.cols() > 0; }
  [[nodiscard]] Index rows() const { return is_sparse() ? sparse.rows() : dense.rows(); }
  [[nodiscard]] Index cols() const { return is_sparse() ? sparse.cols() : dense.cols(); }
};

inline constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace talweg
