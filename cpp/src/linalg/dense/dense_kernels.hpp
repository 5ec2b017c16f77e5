/// The BLAS-like kernels of the dense factorizations: matrix–vector products, triangular solves and
/// Givens rotations. Most problems are small, and there Eigen's general routines spend more on
/// setup than on arithmetic.
#pragma once

#include <cmath>
#include <talweg/types.hpp>

namespace talweg::detail {

/// Columns that lie `stride` apart in memory.
struct Columns {
  const double* data;
  Index rows, count, stride;

  template <class Derived>
  static Columns of(const Derived& matrix) {
    return {matrix.data(), matrix.innerSize(), matrix.outerSize(), matrix.outerStride()};
  }
  [[nodiscard]] const double* operator[](Index j) const { return data + j * stride; }
};

/// The kernels are unrolled over this many columns.
inline constexpr Index column_group = 4;

namespace kernel {

using Lanes = Eigen::Array4d;
inline Lanes load(const double* from) { return Eigen::Map<const Lanes>(from); }

template <int count>
EIGEN_ALWAYS_INLINE Eigen::Array<double, count, 1> dots(const double* first, Index stride,
                                                        Index rows, const double* v) {
  Eigen::Array<double, 4, count> sums = Eigen::Array<double, 4, count>::Zero();
  Index i = 0;
  for (; i + 4 <= rows; i += 4) {
    for (int k = 0; k < count; ++k) sums.col(k) += load(first + k * stride + i) * load(v + i);
  }
  Eigen::Array<double, count, 1> result;
  for (int k = 0; k < count; ++k) result[k] = sums.col(k).sum();
  for (; i < rows; ++i) {
    for (int k = 0; k < count; ++k) result[k] += first[k * stride + i] * v[i];
  }
  return result;
}

template <int count>
EIGEN_ALWAYS_INLINE void add(const double* first, Index stride, Index rows,
                             const Eigen::Array<double, count, 1>& given, double* sum) {
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): a copy cannot alias the sum
  const Eigen::Array<double, count, 1> weights = given;
  Index i = 0;
  for (; i + 4 <= rows; i += 4) {
    Lanes lanes = load(sum + i);
    for (int k = 0; k < count; ++k) lanes += weights[k] * load(first + k * stride + i);
    Eigen::Map<Lanes>(sum + i) = lanes;
  }
  for (; i < rows; ++i) {
    double entry = sum[i];
    for (int k = 0; k < count; ++k) entry += weights[k] * first[k * stride + i];
    sum[i] = entry;
  }
}

}  // namespace kernel

/// products ← Mᵀv.
EIGEN_ALWAYS_INLINE void dot_columns(const Columns& M, const double* v, double* products) {
  Index j = 0;
  for (; j + column_group <= M.count; j += column_group)
    Eigen::Map<kernel::Lanes>(products + j) = kernel::dots<column_group>(M[j], M.stride, M.rows, v);
  for (; j < M.count; ++j) products[j] = kernel::dots<1>(M[j], M.stride, M.rows, v)[0];
}

/// sum ← sum + factor·M·weights.
EIGEN_ALWAYS_INLINE void add_columns(const Columns& M, const double* weights, double factor,
                                     double* sum) {
  Index j = 0;
  for (; j + column_group <= M.count; j += column_group) {
    // Scalar loads: the weights were just stored one by one, which would stall a vector load.
    const kernel::Lanes group{weights[j], weights[j + 1], weights[j + 2], weights[j + 3]};
    if ((group != 0).any()) kernel::add<column_group>(M[j], M.stride, M.rows, factor * group, sum);
  }
  for (; j < M.count; ++j)
    kernel::add<1>(M[j], M.stride, M.rows, Eigen::Array<double, 1, 1>(factor * weights[j]), sum);
}

// Triangular solves, in place, with the leading square of a column-major matrix.

/// v ← L⁻¹v. Leading zeros of v cost nothing.
void solve_lower(const Matrix& lower, Vector& v);
/// The same for many columns. Rows of `lower` below its square are not read.
void solve_lower(const Matrix& lower, Matrix& columns);
/// v ← L⁻ᵀv.
void solve_lower_transposed(const Matrix& lower, Vector& v);
/// v ← R⁻¹v, on the first `size` entries.
void solve_upper(const Matrix& upper, Index size, Vector& v);
/// v ← R⁻ᵀv, on the first `size` entries.
void solve_upper_transposed(const Matrix& upper, Index size, Vector& v);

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
