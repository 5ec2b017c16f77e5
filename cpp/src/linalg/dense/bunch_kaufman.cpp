#include "linalg/dense/bunch_kaufman.hpp"

#include <cassert>
#include <cmath>
#include <ranges>

#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// (1 + √17)/8, which minimizes the bound on element growth.
constexpr double alpha = 0.6404;

}  // namespace

Inertia BunchKaufman::factor(Matrix matrix) {
  lower_ = std::move(matrix);
  const Index n = lower_.cols();
  swaps_.clear();
  orders_.clear();
  first_.resize(n);
  second_.resize(n);

  Inertia inertia;
  for (Index k = 0; k < n; k += orders_.back()) {
    checkpoint((n - k) * (n - k) / 2);
    const Index order = orders_.emplace_back(choose_pivot(k));
    const double pivot = lower_(k, k);
    // A pivot of order 2 has an eigenvalue of each sign.
    inertia.positive += order == 2 || pivot > 0 ? 1 : 0;
    inertia.negative += order == 2 || pivot < 0 ? 1 : 0;
    if (order == 2) {
      eliminate_pair(k);
    } else if (pivot != 0) {
      eliminate_single(k);
    }
  }
  return inertia;
}

void BunchKaufman::eliminate_single(Index k) {
  const Index n = lower_.cols();
  const Index rest = n - k - 1;
  first_.tail(rest) = lower_.col(k).tail(rest);
  lower_.col(k).tail(rest) /= lower_(k, k);
  for (Index j = k + 1; j < n; ++j) {
    if (first_[j] != 0) lower_.col(j).tail(n - j) -= first_[j] * lower_.col(k).tail(n - j);
  }
}

void BunchKaufman::eliminate_pair(Index k) {
  const Index n = lower_.cols();
  const Index rest = n - k - 2;
  auto first = first_.tail(rest);
  auto second = second_.tail(rest);
  first = lower_.col(k).tail(rest);
  second = lower_.col(k + 1).tail(rest);
  const Eigen::Matrix2d inverse = inverse_pair(k);
  lower_.col(k).tail(rest) = inverse(0, 0) * first + inverse(0, 1) * second;
  lower_.col(k + 1).tail(rest) = inverse(0, 1) * first + inverse(1, 1) * second;
  for (Index j = k + 2; j < n; ++j) {
    auto column = lower_.col(j).tail(n - j);
    if (first_[j] != 0) column -= first_[j] * lower_.col(k).tail(n - j);
    if (second_[j] != 0) column -= second_[j] * lower_.col(k + 1).tail(n - j);
  }
}

void BunchKaufman::solve(Vector& v) const {
  const Index n = v.size();
  assert(n == lower_.cols());
  for (const auto& [i, j] : swaps_) std::swap(v[i], v[j]);
  Index k = 0;
  for (const Index order : orders_) {
    const Index rest = n - k - order;
    for (Index j = k; j < k + order; ++j) v.tail(rest) -= v[j] * lower_.col(j).tail(rest);
    if (order == 1) v[k] /= lower_(k, k);
    if (order == 2) v.segment<2>(k) = inverse_pair(k) * Eigen::Vector2d(v.segment<2>(k));
    k += order;
  }
  for (const Index order : std::views::reverse(orders_)) {
    const Index rest = n - k;
    k -= order;
    for (Index j = k; j < k + order; ++j) v[j] -= lower_.col(j).tail(rest).dot(v.tail(rest));
  }
  for (const auto& [i, j] : std::views::reverse(swaps_)) std::swap(v[i], v[j]);
}

Index BunchKaufman::choose_pivot(Index k) {
  const Index n = lower_.rows();
  if (k + 1 == n) return 1;
  Index r = 0;
  const double diagonal = std::abs(lower_(k, k));
  const double largest = lower_.col(k).tail(n - k - 1).cwiseAbs().maxCoeff(&r);
  if (!(diagonal < alpha * largest)) return 1;

  r += k + 1;
  const double largest_in_r =
      std::max(max_norm(lower_.row(r).segment(k, r - k)), max_norm(lower_.col(r).tail(n - r - 1)));
  if (diagonal * largest_in_r >= alpha * largest * largest) return 1;
  const Index order = std::abs(lower_(r, r)) >= alpha * largest_in_r ? 1 : 2;
  swap(k + order - 1, r);
  return order;
}

/// Exchanges two rows, and the same two columns.
void BunchKaufman::swap(Index i, Index j) {
  assert(i <= j);
  if (i == j) return;
  swaps_.emplace_back(i, j);
  std::swap(lower_(i, i), lower_(j, j));
  for (Index k = 0; k < i; ++k) std::swap(lower_(i, k), lower_(j, k));
  for (Index k = i + 1; k < j; ++k) std::swap(lower_(k, i), lower_(j, k));
  for (Index k = j + 1; k < lower_.rows(); ++k) std::swap(lower_(k, i), lower_(k, j));
}

Eigen::Matrix2d BunchKaufman::inverse_pair(Index k) const {
  const double off = lower_(k + 1, k);
  const double a = lower_(k, k) / off;
  const double b = lower_(k + 1, k + 1) / off;
  return Eigen::Matrix2d{{b, -1}, {-1, a}} / (off * (a * b - 1));
}

Matrix saddle_matrix(const Matrix& L, const Matrix& A) {
  Matrix K = Matrix::Zero(L.rows() + A.rows(), L.rows() + A.rows());
  K.topLeftCorner(L.rows(), L.rows()) = L;
  K.bottomLeftCorner(A.rows(), L.rows()) = A;
  K.topRightCorner(L.rows(), A.rows()) = A.transpose();
  return K;
}

}  // namespace talweg::detail
