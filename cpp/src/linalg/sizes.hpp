#pragma once

#include <algorithm>
#include <cmath>
#include <talweg/types.hpp>
#include <vector>

namespace talweg::detail {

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

/// As a unit, it changes no digit.
inline double power_of_two_below(double size) { return std::exp2(std::floor(std::log2(size))); }

}  // namespace talweg::detail
