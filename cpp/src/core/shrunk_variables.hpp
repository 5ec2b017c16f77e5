/// Finds variables that have shrunk to their true scale during a solve.
///
/// The test of success still measures such a variable against 1. It then seems to be on a nearby
/// bound, its differences are useless, and its curvature excuses the slopes of the others, as a
/// tiny amplitude does for the rate under it. Most tiny variables simply belong at 0, however.
#pragma once

#include "core/unit_probe.hpp"

namespace talweg::detail {

/// What a solve knows about its last point.
struct Arrival {
  bool has_passed;  ///< the test; otherwise the solve has stalled
  const Vector& multipliers;
  const Vector& bound_multipliers;
  double curvature;  ///< the steepest, per relative step; infinite if it cannot be trusted
  double objective_terms_at_start;
};

inline bool has_tiny_variable(const Point& point) {
  return (point.x.array().abs() < largest_small_unit * point.size.array()).any();
}

/// For each variable, 1 or a power of two that is its scale. Empty if all are 1.
Vector find_shrunk_units(const Limits& limits, const Point& point, const Arrival& arrival,
                         const Evaluate& evaluate);

}  // namespace talweg::detail
