/// Products of a vector with a few columns. Most solves are small, and there Eigen's general
/// routines spend more on getting ready than on arithmetic.
#pragma once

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

/// The columns that are taken together.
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
    // Entry by entry: a wide load would wait for the narrow stores that have just written them.
    const kernel::Lanes group{weights[j], weights[j + 1], weights[j + 2], weights[j + 3]};
    if ((group != 0).any()) kernel::add<column_group>(M[j], M.stride, M.rows, factor * group, sum);
  }
  for (; j < M.count; ++j)
    kernel::add<1>(M[j], M.stride, M.rows, Eigen::Array<double, 1, 1>(factor * weights[j]), sum);
}

}  // namespace talweg::detail
