#include "linalg/dense/cholesky.hpp"

#include <Eigen/Cholesky>
#include <cassert>

#include "support/checkpoint.hpp"

namespace talweg::detail {

bool Cholesky::factor(const Eigen::Ref<const Matrix>& matrix, double shift) {
  assert(matrix.rows() == matrix.cols());
  is_diagonal_ = false;
  lower_.resize(matrix.rows(), matrix.cols());
  lower_.triangularView<Eigen::Lower>() = 0.5 * (matrix + matrix.transpose());
  lower_.triangularView<Eigen::StrictlyUpper>().setZero();
  lower_.diagonal().array() += shift;

  const Index n = lower_.rows();
  bool is_definite = true;
  by_panels(n, n * n / 4, [&](Index first, Index count) {
    is_definite = is_definite && factor_panel(first, count);
  });
  return is_definite && all_finite(lower_.diagonal());
}

bool Cholesky::factor_panel(Index first, Index count) {
  const Index rest = lower_.rows() - first - count;
  Eigen::Ref<Matrix> square = lower_.block(first, first, count, count);
  auto below = lower_.block(first + count, first, rest, count);
  if (first > 0) {
    const auto earlier = lower_.block(first, 0, count + rest, first);
    square.selfadjointView<Eigen::Lower>().rankUpdate(earlier.topRows(count), -1);
    below.noalias() -= earlier.bottomRows(rest) * earlier.topRows(count).transpose();
  }
  if (Eigen::LLT<Eigen::Ref<Matrix>>(square).info() != Eigen::Success) return false;
  if (rest > 0)
    square.transpose().triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(below);
  return true;
}

void Cholesky::set_diagonal(const Vector& roots) {
  lower_.setZero();
  lower_.diagonal() = roots;
  is_diagonal_ = true;
}

// Givens rotations of the columns leave LLᵀ unchanged. A first sweep reduces v to a multiple of e₁,
// so that uvᵀ changes one column; a second clears the superdiagonal that the first one filled.
void Cholesky::add_to_factor(const Vector& u, Vector& v) {
  assert(v.size() == lower_.cols());
  is_diagonal_ = false;
  const Index n = v.size();
  for (Index j = n - 2; j >= 0; --j) {
    if (v[j + 1] == 0) continue;
    Rotation::annihilate(v[j], v[j + 1]).apply(&lower_(j, j), &lower_(j, j + 1), n - j);
  }
  lower_.col(0) += v[0] * u;
  for (Index j = 0; j + 1 < n; ++j) {
    Rotation::annihilate(lower_(j, j), lower_(j, j + 1))
        .apply(&lower_(j + 1, j), &lower_(j + 1, j + 1), n - j - 1);
  }
}

void Cholesky::solve(Vector& v) const {
  if (is_diagonal_) {
    v.array() *= lower_.diagonal().array().inverse();
  } else {
    solve_lower(lower_, v);
  }
}

void Cholesky::solve_transposed(Vector& v) const {
  if (is_diagonal_) {
    solve(v);
  } else {
    solve_lower_transposed(lower_, v);
  }
}

void Cholesky::multiply(const Vector& v, Vector& product) const {
  product.setZero(v.size());
  for (Index j = 0; j < v.size(); j += column_group)
    add_columns(group_at(j), &v[j], 1, &product[j]);
}

void Cholesky::multiply_transposed(const Vector& v, Vector& product) const {
  product.resize(v.size());
  for (Index j = 0; j < v.size(); j += column_group) dot_columns(group_at(j), &v[j], &product[j]);
}

/// A group of columns, from the diagonal down.
Columns Cholesky::group_at(Index j) const {
  const Index rows = lower_.rows() - j;
  return Columns::of(lower_.block(j, j, rows, std::min(column_group, rows)));
}

Matrix Cholesky::matrix() const { return product(lower_, lower_.transpose()); }

Matrix Cholesky::inverse() const {
  Matrix root = Matrix::Identity(lower_.rows(), lower_.cols());
  solve_lower(lower_, root);
  return product(root.transpose(), root);
}

}  // namespace talweg::detail
