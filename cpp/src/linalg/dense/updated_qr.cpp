#include "linalg/dense/updated_qr.hpp"

#include "linalg/dense/rotation.hpp"

namespace talweg::detail {
namespace {

// A Gram–Schmidt pass that leaves less than this share of a vector magnifies the error in Q, and
// needs a second pass. Any smaller share lets the error grow geometrically from column to column.
constexpr double safe_share = 0.7072;

}  // namespace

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
  } else if (remainder_norm_ < safe_share * length) {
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
  q_.col(size_) = remainder_ * (1 / remainder_norm_);
  r_.col(size_).head(size_) = projection_.head(size_);
  r_(size_, size_) = remainder_norm_;
  ++size_;
}

// Closing the gap leaves R with a subdiagonal. The rotations that clear it move the direction
// that is no longer spanned into the last column of Q.
void UpdatedQr::remove(Index position) {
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

void UpdatedQr::add_product(const Vector& v, Vector& sum) const {
  add_columns(basis(), v.data(), 1, sum.data());
}

void UpdatedQr::add_transposed_product(const Vector& v, Vector& sum) {
  dot_columns(basis(), v.data(), work_.data());
  sum.head(size_) += work_.head(size_);
}

}  // namespace talweg::detail
