#pragma once

#include "support/arrays.hpp"

namespace talweg::detail {

/// The typical size of limits, of which `n` from `first_bound` on are bounds. A bound that admits 0
/// is often a stand-in for infinity, so those count only if there is nothing else.
inline double typical_limit(const Vector& lower, const Vector& upper, Index first_bound, Index n) {
  Vector all(2 * lower.size());
  all << lower, upper;
  Vector telling = all;
  telling.segment(first_bound, n) = lower.segment(first_bound, n).cwiseMax(0.0);
  telling.segment(lower.size() + first_bound, n) = upper.segment(first_bound, n).cwiseMin(0.0);
  const double size = typical_size(telling, 0);
  return size > 0 ? size : typical_size(all);
}

}  // namespace talweg::detail
