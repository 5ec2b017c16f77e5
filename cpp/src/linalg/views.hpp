#pragma once

#include <limits>
#include <talweg/types.hpp>

namespace talweg::detail {

using VectorView = Eigen::Ref<const Vector>;
using RowMatrixView = Eigen::Map<const RowMatrix>;

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// ‖v‖∞, which is 0 for an empty vector.
template <class Derived>
double max_norm(const Eigen::DenseBase<Derived>& v) {
  return v.size() == 0 ? 0.0 : v.derived().array().abs().maxCoeff();
}

/// Eigen's `allFinite`, in a form that vectorizes.
template <class Derived>
bool all_finite(const Eigen::DenseBase<Derived>& v) {
  return (v.derived().array() * 0.0).sum() == 0.0;
}

}  // namespace talweg::detail
