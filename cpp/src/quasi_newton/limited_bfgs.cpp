#include "quasi_newton/limited_bfgs.hpp"

#include <algorithm>
#include <utility>

namespace talweg::detail {

LimitedBfgs::LimitedBfgs(Index n, Index memory)
    : memory_(memory),
      pairs_(n, 2 * memory),
      inverse_sy_(memory),
      restricted_inverse_sy_(memory),
      alpha_(memory) {}

void LimitedBfgs::update(const Vector& s, const Vector& y) {
  if (size_ < memory_) {
    ++size_;
  } else {
    oldest_ = slot(1);
  }
  const Index i = slot(size_ - 1);
  pairs_.col(2 * i) = s;
  pairs_.col(2 * i + 1) = y;
  const double sy = s.dot(y);
  inverse_sy_[i] = 1 / sy;
  first_scale_ = sy / y.squaredNorm();
}

void LimitedBfgs::multiply(Vector& v) {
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

bool LimitedBfgs::multiply_within(const Vector& free, Vector& v) {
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
