#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <limits>

namespace talweg {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using ComplexVector = Eigen::VectorXcd;
using Matrix = Eigen::MatrixXd;
/// Constraint matrices are stored by rows, since solvers take them a row at a time.
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using SparseMatrix = Eigen::SparseMatrix<double>;

/// A matrix stored as its owner prefers. Set one member, and leave the other empty.
struct AnyMatrix {
  RowMatrix dense;
  SparseMatrix sparse;

  [[nodiscard]] bool is_sparse() const { return sparse.rows() > 0 || sparse.cols() > 0; }
  [[nodiscard]] Index rows() const { return is_sparse() ? sparse.rows() : dense.rows(); }
  [[nodiscard]] Index cols() const { return is_sparse() ? sparse.cols() : dense.cols(); }
};

inline constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace talweg
