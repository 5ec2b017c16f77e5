/// Only a finite limit can have a multiplier.
#pragma once

#include "support/arrays.hpp"

namespace talweg::detail {

/// `y` with 0 wherever its sign names an infinite limit: the upper if positive, else the lower.
/// It may cover the first limits alone, such as those of the rows.
inline Vector on_finite_limits(const Vector& y, const Vector& lower, const Vector& upper) {
  const auto limits = (y.array() > 0).select(upper.head(y.size()), lower.head(y.size()));
  return limits.array().isFinite().select(y, 0.0);
}

}  // namespace talweg::detail
