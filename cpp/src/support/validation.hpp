/// Checks of the caller's data. Each throws `std::invalid_argument` with the argument's name.
#pragma once

#include <stdexcept>
#include <string_view>
#include <talweg/options.hpp>

#include "support/arrays.hpp"
#include "support/text.hpp"

namespace talweg::detail {

template <class... Pieces>
[[noreturn]] void reject(const Pieces&... pieces) {
  throw std::invalid_argument(text(pieces...));
}

template <class Derived>
void require_finite(const Eigen::DenseBase<Derived>& data, std::string_view name) {
  if (all_finite(data)) return;
  for (Index i = 0; i < data.rows(); ++i) {
    for (Index j = 0; j < data.cols(); ++j) {
      if (std::isfinite(data(i, j))) continue;
      const std::string entry = Derived::IsVectorAtCompileTime ? text(i) : text(i, ", ", j);
      reject(name, " must be finite, but its entry [", entry, "] is ", data(i, j));
    }
  }
}

void require_finite(const AnyMatrix& matrix, std::string_view name);

/// How the caller knows a pair of bounds, as in "bounds: lb" or "constraints[2]: upper".
struct BoundNames {
  std::string_view owner;
  std::string_view lower;
  std::string_view upper;
};

/// Writes the given bounds out at full length, and checks that each pair admits a value.
void expand_bounds(const Vector& given_lower, const Vector& given_upper, const BoundNames& names,
                   Eigen::Ref<Vector> lower, Eigen::Ref<Vector> upper);

/// The absolute values of one number or of n, at length n. None gives zeros.
Vector expand_steps(const Vector& given, Index n, std::string_view name);
/// The same for `x_scale`, which must be positive.
Vector expand_scales(const Vector& given, Index n);

inline bool has_shape(const AnyMatrix& matrix, Index rows, Index columns) {
  return matrix.rows() == rows && matrix.cols() == columns &&
         (!matrix.is_sparse() || matrix.dense.size() == 0);
}
void require_shape(const AnyMatrix& matrix, Index rows, Index columns, std::string_view name);

void require_valid(const Options& options);
void require_valid_scales(const SmoothOptions& options);

/// Refuses a problem whose dense matrices would not fit in an ordinary machine.
void require_dense_size(Index variables, Index rows, std::string_view advice = "");
bool fits_dense(Index variables, Index rows);

}  // namespace talweg::detail
