#include "linalg/dense/cholesky_qr.hpp"

#include <cmath>

#include "linalg/dense/dense_kernels.hpp"
#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// A column must keep this share of its length beside the earlier ones.
constexpr double min_new_share = 1e-3;
// One step of refinement squares the loss, which must then be below rounding.
constexpr double max_loss = 1e-8;

/// A strip of a group of columns fills half of the vector registers of AVX2.
constexpr Index strip_height = 8;
using Strip = Eigen::Array<double, strip_height, 1>;

Index padded(Index rows) { return (rows + strip_height - 1) / strip_height * strip_height; }

Eigen::Map<Strip> strip_at(Matrix& matrix, Index i, Index j) {
  return Eigen::Map<Strip>(&matrix(i, j));
}

/// Adds sign·X(i, p)·Y(j, p) over p < depth to target(i, j), for `width` columns from j on and for
/// the strips from `top` down.
template <int width>
void add_products(const Matrix& X, const Matrix& Y, Index depth, double sign, Index top, Index j,
                  Matrix& target) {
  for (Index i = top; i < target.rows(); i += strip_height) {
    Eigen::Array<double, strip_height, width> sums = decltype(sums)::Zero();
    const double* x = X.data() + i;
    const double* y = Y.data() + j;
    for (Index p = 0; p < depth; ++p, x += X.rows(), y += Y.rows()) {
      for (int k = 0; k < width; ++k) sums.col(k) += y[k] * Eigen::Map<const Strip>(x);
    }
    for (int k = 0; k < width; ++k) strip_at(target, i, j + k) += sign * sums.col(k);
  }
}

/// The same for the columns from `first` to `end`, which are at most a group.
void add_products(const Matrix& X, const Matrix& Y, Index depth, double sign, Index top,
                  Index first, Index end, Matrix& target) {
  if (depth == 0) return;
  checkpoint(depth * column_group * target.rows());
  if (end - first == column_group) {
    add_products<column_group>(X, Y, depth, sign, top, first, target);
    return;
  }
  for (Index j = first; j < end; ++j) add_products<1>(X, Y, depth, sign, top, j, target);
}

/// Takes the columns from `first` on out of column j of X, by row j of T, and divides by `pivot`.
void eliminate(const Matrix& T, Index top, Index first, Index j, double pivot, Matrix& X) {
  const double reciprocal = 1 / pivot;
  for (Index i = top; i < X.rows(); i += strip_height) {
    Strip entries = strip_at(X, i, j);
    for (Index p = first; p < j; ++p) entries -= T(j, p) * strip_at(X, i, p);
    strip_at(X, i, j) = reciprocal * entries;
  }
}

/// X ← X·T⁻ᵀ on so many columns, for a lower triangular T.
void divide_by_transposed(const Matrix& T, Index columns, Matrix& X) {
  for (Index first = 0; first < columns; first += column_group) {
    const Index end = std::min(first + column_group, columns);
    add_products(X, T, first, -1, 0, first, end, X);
    for (Index j = first; j < end; ++j) eliminate(T, 0, first, j, T(j, j), X);
  }
}

}  // namespace

Eigen::Block<Matrix> CholeskyQr::rows(Index count, Index length) {
  count_ = count;
  length_ = length;
  rows_.setZero(padded(count), length);
  return rows_.topLeftCorner(count, length);
}

Index CholeskyQr::factor(const Matrix& lower) {
  divide_by_transposed(lower, length_, rows_);
  factor_gram_matrix();
  q_.setZero(padded(length_), rows_.rows());
  q_.topLeftCorner(length_, count_) = rows_.topRows(count_).transpose();
  divide_by_transposed(gram_, count_, q_);
  if (!(loss_of_orthogonality() <= max_loss)) count_ = 0;
  return count_;
}

/// Each group of columns of MᵀM is formed just before it is factored.
void CholeskyQr::factor_gram_matrix() {
  gram_.setZero(rows_.rows(), rows_.rows());
  for (Index first = 0; first < count_; first += column_group) {
    const Index end = std::min(first + column_group, count_);
    const Index top = first / strip_height * strip_height;
    add_products(rows_, rows_, length_, 1, top, first, end, gram_);
    const Eigen::Array4d squared_lengths = gram_.diagonal().segment<column_group>(first);
    add_products(gram_, gram_, first, -1, top, first, end, gram_);

    for (Index j = first; j < end; ++j) {
      const double left = gram_(j, j) - gram_.row(j).segment(first, j - first).squaredNorm();
      if (!(left > min_new_share * min_new_share * squared_lengths[j - first])) {
        count_ = j;
        return;
      }
      eliminate(gram_, top, first, j, std::sqrt(left), gram_);
    }
  }
}

/// ‖QᵀQz − z‖∞ for a z with no pattern.
double CholeskyQr::loss_of_orthogonality() {
  const auto z = Vector::NullaryExpr(count_, [](Index j) { return double(j * 7 % 11) / 5 - 1.1; });
  const Columns Q = Columns::of(q_.leftCols(count_));
  probe_ = z;
  image_.setZero(q_.rows());
  add_columns(Q, probe_.data(), 1, image_.data());
  dot_columns(Q, image_.data(), probe_.data());
  return max_norm(probe_ - z);
}

}  // namespace talweg::detail
