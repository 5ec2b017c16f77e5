#pragma once

#include <cmath>

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// A step s and the change y in the gradient along it. Neither is stored: with millions of
/// variables, each pass over memory counts.
struct Secant {
  const Point& from;
  const Point& to;

  [[nodiscard]] auto s() const { return to.x - from.x; }
  [[nodiscard]] auto y() const { return to.gradient() - from.gradient(); }

  struct Products {
    double sy = 0;
    double yy = 0;
    bool shows_curvature = false;  ///< whether sᵀy is positive beyond its own rounding
  };

  [[nodiscard]] Products products() const {
    const auto step = s();
    const auto change = y();
    Products sums;
    double terms = 0;
    for (Index j = 0; j < step.size(); ++j) {
      const double term = step[j] * change[j];
      sums.sy += term;
      sums.yy += change[j] * change[j];
      terms += std::abs(term);
    }
    sums.shows_curvature = sums.sy > 10 * epsilon * terms && std::isnormal(sums.yy);
    return sums;
  }

  /// sᵀ∇²f·s at `to`, from the cubic through both values and slopes. Where noise would spoil the
  /// cubic, it is sᵀy, the mean along the step.
  [[nodiscard]] double curvature_at_end() const {
    const double first_slope = from.gradient().dot(s());
    const double last_slope = to.gradient().dot(s());
    const double mean = last_slope - first_slope;
    if (!(mean > 1e3 * from.noise[0])) return s().dot(y());
    return mean + 3 * (first_slope + last_slope) - 6 * (to.f() - from.f());
  }
};

}  // namespace talweg::detail
