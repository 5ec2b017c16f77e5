#include "nlp/quasi_newton/limited_bfgs.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace talweg::detail {

LimitedBfgs::LimitedBfgs(Index n, Index memory)
    : memory_(memory),
      pairs_(n, 2 * memory),
      inverse_sy_(memory),
      restricted_inverse_sy_(memory),
      alpha_(memory) {}

Index LimitedBfgs::make_room(double sy, double yy) {
  assert(memory_ > 0 && sy > 0);
  if (size_ < memory_) {
    ++size_;
  } else {
    oldest_ = slot(1);
  }
  const Index i = slot(size_ - 1);
  inverse_sy_[i] = 1 / sy;
  first_scale_ = sy / yy;
  without_products_ = std::min(without_products_ + 1, size_);
  return i;
}

void LimitedBfgs::multiply(Vector& v) {
  assert(v.size() == pairs_.rows());
  // With more entries the pairs do not fit the cache, and reading them is the whole cost.
  constexpr Index cached_entries = 200'000;
  if (pairs_.size() > cached_entries && memory_ < v.size() / 100) {
    multiply_in_two_sweeps(v);
    return;
  }
  for (Index age = size_ - 1; age >= 0; --age) {
    const Index i = slot(age);
    alpha_[i] = inverse_sy_[i] * s(i).dot(v);
    v -= alpha_[i] * y(i);
  }
  v *= first_scale_;
  for (Index age = 0; age < size_; ++age) {
    const Index i = slot(age);
    v += (alpha_[i] - inverse_sy_[i] * y(i).dot(v)) * s(i);
  }
}

/// The two-loop recursion on inner products alone. One sweep over the pairs finds those, and one
/// adds up the result.
void LimitedBfgs::multiply_in_two_sweeps(Vector& v) {
  constexpr Index block_rows = 2048;
  const auto used = pairs_.leftCols(2 * size_);
  Vector with_v = Vector::Zero(used.cols());
  products_.resize(2 * memory_, memory_);
  for (Index age = size_ - without_products_; age < size_; ++age)
    products_.col(slot(age)).setZero();
  for (Index top = 0; top < v.size(); top += block_rows) {
    const auto block = used.middleRows(top, std::min(block_rows, v.size() - top));
    with_v.noalias() += block.transpose() * v.segment(top, block.rows());
    for (Index age = size_ - without_products_; age < size_; ++age) {
      const Index i = slot(age);
      products_.col(i).head(used.cols()).noalias() += block.transpose() * block.col(2 * i + 1);
    }
  }
  without_products_ = 0;

  // The result is W⁰v plus the pairs with these weights.
  Vector weights = Vector::Zero(used.cols());
  for (Index age = size_ - 1; age >= 0; --age) {
    const Index i = slot(age);
    double sq = with_v[2 * i];
    for (Index later = age + 1; later < size_; ++later)
      sq -= alpha_[slot(later)] * products_(2 * i, slot(later));
    alpha_[i] = inverse_sy_[i] * sq;
    weights[2 * i + 1] = -first_scale_ * alpha_[i];
  }
  for (Index age = 0; age < size_; ++age) {
    const Index i = slot(age);
    double yh = first_scale_ * with_v[2 * i + 1];
    for (Index other = 0; other < size_; ++other) {
      const Index j = slot(other);
      yh += weights[2 * j + 1] * (other < age ? products_(2 * j + 1, i) : products_(2 * i + 1, j));
      if (other < age) yh += weights[2 * j] * products_(2 * j, i);
    }
    weights[2 * i] = alpha_[i] - inverse_sy_[i] * yh;
  }

  for (Index top = 0; top < v.size(); top += block_rows) {
    auto part = v.segment(top, std::min(block_rows, v.size() - top));
    part *= first_scale_;
    part.noalias() += used.middleRows(top, part.size()) * weights;
  }
}

bool LimitedBfgs::multiply_within(const Vector& free, Vector& v) {
  assert(v.size() == pairs_.rows() && free.size() == v.size());
  Vector& inverse_sy = restricted_inverse_sy_;
  double first_scale = 0;
  v = v.cwiseProduct(free);
  for (Index age = size_ - 1; age >= 0; --age) {
    const Index i = slot(age);
    const auto free_y = y(i).cwiseProduct(free);
    const double sy = s(i).dot(free_y);
    inverse_sy[i] = sy * inverse_sy_[i] > 1e-8 ? 1 / sy : 0;
    if (first_scale == 0 && inverse_sy[i] > 0) first_scale = sy / free_y.squaredNorm();
    alpha_[i] = inverse_sy[i] * s(i).dot(v);
    v -= alpha_[i] * free_y;
  }
  v *= first_scale;
  for (Index age = 0; age < size_; ++age) {
    const Index i = slot(age);
    v += (alpha_[i] - inverse_sy[i] * y(i).dot(v)) * s(i).cwiseProduct(free);
  }
  return first_scale > 0;
}

Matrix LimitedBfgs::release() {
  const Index pair_length = 2 * pairs_.rows();
  double* first = pairs_.data();
  std::rotate(first, first + oldest_ * pair_length, first + size_ * pair_length);
  pairs_.conservativeResize(Eigen::NoChange, 2 * size_);
  clear();
  return std::move(pairs_);
}

}  // namespace talweg::detail
