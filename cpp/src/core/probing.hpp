/// Looks at the functions around a point in a direction that favours no variable.
#pragma once

#include "core/functions.hpp"

namespace talweg::detail {

/// A step that moves each free variable by half to all of `length` times its size, or as far as
/// its bounds allow. It looks random, but depends on `seed` alone.
Vector generic_step(const Limits& limits, const Point& point, double length, unsigned seed = 0);

/// The error in each function's value near the point: from single precision, cancellation, or an
/// inner iteration. The idea is Moré and Wild's: high-order differences of a smooth function are
/// noise alone.
Vector estimate_noise(Functions& functions, const Point& point);

}  // namespace talweg::detail
