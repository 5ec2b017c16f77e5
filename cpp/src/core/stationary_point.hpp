/// Tells minima from other points at which the first-order conditions hold.
#pragma once

#include <cstdint>

#include "core/evaluator.hpp"

namespace talweg::detail {

struct StationaryPoint {
  enum class Kind : std::uint8_t { minimum, saddle, maximum };
  Kind kind = Kind::minimum;
  /// Unless it is a minimum, a step about as long as x that the active constraints allow to first
  /// order, and along which the Lagrangian curves down.
  Vector way_down;
};

/// Judges by the Hessian of the Lagrangian along the active constraints, in O(n³). `minimum` means
/// that it found no way down: the second-order necessary conditions hold. Of constraints
/// that are active without a multiplier it tries every subset, up to a few hundred.
StationaryPoint classify(Evaluator& evaluator, const Point& point, const Vector& multipliers);

}  // namespace talweg::detail
