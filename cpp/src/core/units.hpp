/// Guesses at the scale of a problem, from one point.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/point.hpp"

namespace talweg::detail {

/// Of the entries that are not 0.
inline double median_size(const Vector& v) {
  std::vector<double> sizes;
  for (const double entry : v) {
    if (entry != 0) sizes.push_back(std::abs(entry));
  }
  if (sizes.empty()) return 0;
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, middle);
  return *middle;
}

/// As a unit, it changes no digit.
inline double power_of_two_below(double size) { return std::exp2(std::floor(std::log2(size))); }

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
