/// Finds variables whose unit is far too large for them, such as a capacitance in farads.
///
/// Differences, first steps and the test of success all take 1 as the scale of a smaller variable.
/// One that lives at 1e-9 would swamp the scale of each function, and so excuse any residual.
#pragma once

#include "core/point.hpp"

namespace talweg::detail {

/// For each variable, 1 or a far smaller power of two that suits it as a unit. Empty if all are 1.
/// `evaluate` gives the values of the functions, and is called at most once.
Vector find_small_units(const Limits& limits, const Point& point,
                        const std::function<void(const Vector& x, Vector& values)>& evaluate);

/// The size of the terms of the objective.
inline double objective_terms(const Point& point) {
  return std::abs(point.f()) + point.gradient().cwiseAbs().dot(point.x.cwiseAbs());
}

}  // namespace talweg::detail
