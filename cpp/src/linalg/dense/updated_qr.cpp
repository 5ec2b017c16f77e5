#include "linalg/dense/updated_qr.hpp"

#include <cassert>
#include <cmath>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// Reorthogonalize when ‖z‖ < ‖column‖/√2, the criterion of Daniel, Gragg, Kaufman and Stewart. Any
// smaller threshold lets the error in Q grow geometrically from column to column.
constexpr double reorthogonalization_threshold = 0.7072;

// Cholesky QR takes column j as independent of the earlier ones if Rⱼⱼ > this·‖Mⱼ‖.
constexpr double min_relative_pivot = 1e-3;
// One step of iterative refinement squares the loss of orthogonality, which must then be below ε.
constexpr double max_orthogonality_loss = 1e-8;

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

/// Xⱼ ← (Xⱼ − Σ T(j, p)·Xₚ)/pivot over first ≤ p < j, on the rows from `top` down.
void eliminate(const Matrix& T, Index top, Index first, Index j, double pivot, Matrix& X) {
  const double reciprocal = 1 / pivot;
  for (Index i = top; i < X.rows(); i += strip_height) {
    Strip entries = strip_at(X, i, j);
    for (Index p = first; p < j; ++p) entries -= T(j, p) * strip_at(X, i, p);
    strip_at(X, i, j) = reciprocal * entries;
  }
}

/// X ← X·T⁻ᵀ on the first `columns` columns, for a lower triangular T.
void divide_by_transposed(const Matrix& T, Index columns, Matrix& X) {
  for (Index first = 0; first < columns; first += column_group) {
    const Index end = std::min(first + column_group, columns);
    add_products(X, T, first, -1, 0, first, end, X);
    for (Index j = first; j < end; ++j) eliminate(T, 0, first, j, T(j, j), X);
  }
}

}  // namespace

// ---- CholeskyQr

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
  if (!(loss_of_orthogonality() <= max_orthogonality_loss)) count_ = 0;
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
      if (!(left > min_relative_pivot * min_relative_pivot * squared_lengths[j - first])) {
        count_ = j;
        return;
      }
      eliminate(gram_, top, first, j, std::sqrt(left), gram_);
    }
  }
}

/// ‖QᵀQz − z‖∞ for a fixed pseudo-random z.
double CholeskyQr::loss_of_orthogonality() {
  const auto z = Vector::NullaryExpr(count_, [](Index j) { return double(j * 7 % 11) / 5 - 1.1; });
  const Columns Q = Columns::of(q_.leftCols(count_));
  probe_ = z;
  image_.setZero(q_.rows());
  add_columns(Q, probe_.data(), 1, image_.data());
  dot_columns(Q, image_.data(), probe_.data());
  return max_norm(probe_ - z);
}

// ---- UpdatedQr

UpdatedQr::UpdatedQr(Index rows)
    : q_(rows, rows),
      r_(rows, rows),
      projection_(Vector::Zero(rows)),
      remainder_(Vector::Zero(rows)),
      work_(rows) {}

void UpdatedQr::assign(const CholeskyQr& factors) {
  size_ = factors.q().cols();
  q_.leftCols(size_) = factors.q();
  r_.topLeftCorner(size_, size_).triangularView<Eigen::Upper>() = factors.r();
}

void UpdatedQr::propose(const Vector& column) {
  remainder_ = column;
  remainder_norm_ = column.norm();
  if (size_ == 0) return;

  const double length = remainder_norm_;
  projection_.head(size_).setZero();
  orthogonalize();
  if (size_ == q_.rows()) {
    remainder_.setZero();
    remainder_norm_ = 0;
  } else if (remainder_norm_ < reorthogonalization_threshold * length) {
    orthogonalize();
  }
}

void UpdatedQr::orthogonalize() {
  dot_columns(basis(), remainder_.data(), work_.data());
  add_columns(basis(), work_.data(), -1, remainder_.data());
  projection_.head(size_) += work_.head(size_);
  remainder_norm_ = remainder_.norm();
}

void UpdatedQr::accept() {
  assert(size_ < q_.cols());
  q_.col(size_) = remainder_ * (1 / remainder_norm_);
  r_.col(size_).head(size_) = projection_.head(size_);
  r_(size_, size_) = remainder_norm_;
  ++size_;
}

// Deleting a column leaves R upper Hessenberg. The rotations that make it triangular move the
// direction that is no longer spanned into the last column of Q.
void UpdatedQr::remove(Index position) {
  assert(0 <= position && position < size_);
  --size_;
  for (Index j = position; j < size_; ++j) r_.col(j).head(j + 2) = r_.col(j + 1).head(j + 2);
  for (Index j = position; j < size_; ++j) {
    const Rotation rotation = Rotation::annihilate(r_(j, j), r_(j + 1, j));
    for (Index k = j + 1; k < size_; ++k) rotation.apply(r_(j, k), r_(j + 1, k));
    rotation.apply(&q_(0, j), &q_(0, j + 1), q_.rows());
    rotation.apply(projection_[j], projection_[j + 1]);
  }
  remainder_ += projection_[size_] * q_.col(size_);
  remainder_norm_ = remainder_.norm();
}

void UpdatedQr::combination(Vector& weights) const {
  weights.head(size_) = projection_.head(size_);
  solve(weights);
}

void UpdatedQr::add_transposed_product(const Vector& v, Vector& sum) {
  dot_columns(basis(), v.data(), work_.data());
  sum.head(size_) += work_.head(size_);
}

}  // namespace talweg::detail
