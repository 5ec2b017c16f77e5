/// Finds variables whose unit is far from their scale.
///
/// Differences, first steps and the test of success all take 1 as the scale of a smaller variable.
/// One that lives at 1e-9, as a capacitance in farads does, would swamp the scale of each function
/// and so excuse any residual. One that starts at 0 and belongs at 1e9 would seem not to matter.
#pragma once

#include <utility>

#include "core/unit_probe.hpp"

namespace talweg::detail {

/// Where a solve starts, and in what units. The supervisor throws a new one to change them.
struct Restatement {
  explicit Restatement(Vector x0) : x(std::move(x0)) {}

  Vector x;       ///< in those units
  Vector units;   ///< empty for the user's own
  Vector values;  ///< at x, if they are known
  int changes_left = 5;
};

/// For each variable, 1 or a power of two that suits it far better as a unit. Empty if all are 1.
/// It evaluates the functions only if the derivatives give cause.
Vector find_better_units(const Limits& limits, const Point& point, const Evaluate& evaluate,
                         bool has_differences);

/// Whether a solve in such units has ended where they do not suit, so that they were a false alarm.
bool has_left_units(const Vector& units, const Point& point, double objective_terms_at_start);

inline double objective_terms(const Point& point) {
  return std::abs(point.f()) + point.gradient().cwiseAbs().dot(point.x.cwiseAbs());
}

}  // namespace talweg::detail
