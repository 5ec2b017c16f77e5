#pragma once

#include <cmath>
#include <talweg/types.hpp>

namespace talweg::detail {

/// A Givens rotation.
class Rotation {
 public:
  /// Rotates (a, b) to (‖(a, b)‖, 0) in place, and returns the rotation that did so.
  static Rotation annihilate(double& a, double& b) {
    double length = std::sqrt(a * a + b * b);
    if (length < 1e-150 || length > 1e150) length = std::hypot(a, b);  // slow, but cannot overflow
    if (length == 0) return {1, 0};
    const Rotation rotation(a / length, b / length);
    a = length;
    b = 0;
    return rotation;
  }

  void apply(double& a, double& b) const {
    const double rotated = cosine_ * a + sine_ * b;
    b = cosine_ * b - sine_ * a;
    a = rotated;
  }

  /// Rotates two arrays that do not overlap.
  void apply(double* __restrict a, double* __restrict b, Index size) const {
    const Rotation local = *this;
    for (Index i = 0; i < size; ++i) local.apply(a[i], b[i]);
  }

 private:
  Rotation(double cosine, double sine) : cosine_(cosine), sine_(sine) {}

  double cosine_;
  double sine_;
};

}  // namespace talweg::detail
