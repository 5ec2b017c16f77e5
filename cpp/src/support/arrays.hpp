#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <talweg/types.hpp>
#include <vector>

namespace talweg::detail {

using VectorView = Eigen::Ref<const Vector>;
using Mask = Eigen::ArrayX<bool>;
using RowMatrixView = Eigen::Map<const RowMatrix>;

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
/// The complex step has no cancellation, so it can be far below the scale of any variable.
inline constexpr double imaginary_step = 1e-40;

inline std::span<double> span_of(Vector& v) { return {v.data(), std::size_t(v.size())}; }
inline Eigen::Map<Vector> vector_in(std::span<double> array) {
  return {array.data(), std::ssize(array)};
}

/// ‖v‖∞, which is 0 for an empty vector.
template <class Derived>
double max_norm(const Eigen::DenseBase<Derived>& v) {
  return v.size() == 0 ? 0.0 : v.derived().array().abs().maxCoeff();
}

/// positions ← where `mask` is true.
inline void list_true(const Mask& mask, std::vector<Index>& positions) {
  positions.clear();
  for (Index i = 0; i < mask.size(); ++i) {
    if (mask[i]) positions.push_back(i);
  }
}

/// Eigen's `allFinite`, in a form that vectorizes.
template <class Derived>
bool all_finite(const Eigen::DenseBase<Derived>& v) {
  return (v.derived().array() * 0.0).sum() == 0.0;
}

/// The stored values of a compressed matrix.
inline Eigen::Map<const Vector> values_of(const SparseMatrix& A) {
  return {A.valuePtr(), A.nonZeros()};
}

/// Calls visit(row, column, entry) for each stored entry.
template <class Visit>
void for_each_entry(const SparseMatrix& A, const Visit& visit) {
  for (Index j = 0; j < A.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(A, j); entry; ++entry)
      visit(entry.row(), j, entry.value());
  }
}

template <class Visit>
void for_each_entry(const AnyMatrix& A, const Visit& visit) {
  for_each_entry(A.sparse, visit);
  for (Index i = 0; i < A.dense.rows(); ++i) {
    for (Index j = 0; j < A.dense.cols(); ++j) visit(i, j, A.dense(i, j));
  }
}

/// The median size of the entries that are neither zero nor infinite, or else `fallback`.
inline double typical_size(const Vector& values, double fallback = 1) {
  std::vector<double> sizes;
  sizes.reserve(std::size_t(values.size()));
  for (const double value : values) {
    if (std::isnormal(value)) sizes.push_back(std::abs(value));
  }
  if (sizes.empty()) return fallback;
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, middle);
  return *middle;
}

/// Scaling by it rounds nothing.
inline double power_of_two_below(double size) { return std::exp2(std::floor(std::log2(size))); }

}  // namespace talweg::detail
