/// Tells minima from other points at which the first-order conditions hold.
#pragma once

#include <cstdint>

#include "core/evaluator.hpp"

namespace talweg::detail {

enum class StationaryPoint : std::uint8_t { minimum, saddle, maximum };

/// Judges by the Hessian of the Lagrangian along the active constraints, in O(n³). `minimum` means
/// that it found no way down: the second-order necessary conditions hold.
StationaryPoint classify(Evaluator& evaluator, const Point& point, const Vector& multipliers);

}  // namespace talweg::detail
