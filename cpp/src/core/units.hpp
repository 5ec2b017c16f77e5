/// Guesses at the scale of a problem, from one point.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/point.hpp"

namespace talweg::detail {

/// The curvature with which a step along the gradient alone is about as long as x.
inline double plain_curvature(const Point& point) {
  const double slope = point.gradient().cwiseProduct(point.size).norm();
  const double size = max_norm(point.size);
  return (slope > 0 ? slope : 1) / (size * size);
}

/// The multiplier with which the steepest row would balance ∇f.
inline double typical_multiplier(const Point& point) {
  const double ratio = point.slopes[0] / max_norm(point.row_slopes());
  return std::isnormal(ratio) ? ratio : 1;
}

/// The constants of a paper suit quantities of ordinary size. This is 1 for such a `size`, and
/// otherwise the unit in which it would just be ordinary.
inline double moderate_unit(double size) {
  constexpr double ordinary = 100;
  return std::isnormal(size) ? size / std::clamp(size, 1 / ordinary, ordinary) : 1;
}

}  // namespace talweg::detail
