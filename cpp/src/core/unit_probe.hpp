/// What the searches for better units share.
#pragma once

#include <cmath>
#include <functional>

#include "core/point.hpp"

namespace talweg::detail {

constexpr double largest_small_unit = 1e-3;
constexpr double least_small_unit = 1e-100;
/// A step this long is harmless to an ordinary variable, and far beyond the scale of a small one.
constexpr double small_unit_probe = 0.1;
constexpr Index most_probed_units = 50;

using Evaluate = std::function<void(const Vector& x, Vector& values)>;

/// Samples the functions around a point, within the bounds.
class UnitProbe {
 protected:
  UnitProbe(const Limits& limits, const Point& point, const Evaluate& evaluate)
      : limits_(limits), point_(point), evaluate_(evaluate) {}

  /// The signed distance to the farther bound.
  [[nodiscard]] double room(Index j) const {
    const double up = limits_.ub[j] - point_.x[j];
    const double down = point_.x[j] - limits_.lb[j];
    return up >= down ? up : -down;
  }

  [[nodiscard]] Vector change_along(const Vector& step) const {
    Vector values = point_.values;
    evaluate_((point_.x + step).cwiseMax(limits_.lb).cwiseMin(limits_.ub), values);
    return values - point_.values;
  }

  const Limits& limits_;
  const Point& point_;

 private:
  const Evaluate& evaluate_;
};

/// Neither a trial point may overflow in the user's units, nor a bound underflow in the new ones.
/// Empty if that leaves all at 1.
inline Vector keep_safe_units(const Limits& limits, Vector units) {
  if (units.isOnes(0)) return {};
  const auto is_exact = [&](const Vector& bounds) -> Mask {
    return bounds.array() / units.array() * units.array() == bounds.array();
  };
  units = (units.array() < 1 / least_small_unit && is_exact(limits.lb) && is_exact(limits.ub))
              .select(units, 1.0);
  return units.isOnes(0) ? Vector() : units;
}

}  // namespace talweg::detail
