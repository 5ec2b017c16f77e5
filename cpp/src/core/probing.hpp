/// Looks at the functions around a point in a direction that favours no variable.
#pragma once

#include <functional>

#include "core/point.hpp"

namespace talweg::detail {

/// A step that moves each free variable by half to all of `length` times its size, or as far as
/// its bounds allow. It looks random, but depends on `seed` alone.
Vector generic_step(const Limits& limits, const Point& point, double length, unsigned seed = 0);

/// The error in each function's value near the point: from single precision, cancellation, or an
/// inner iteration. The idea is Moré and Wild's: high-order differences of a smooth function are
/// noise alone.
/// It samples along `step_of`, which is a `generic_step` or like one.
/// `values` are those at the point, and `is_exact` marks those that need no estimate.
Vector estimate_noise(const std::function<void(const Vector& x, Vector& values)>& evaluate,
                      const std::function<Vector(double length)>& step_of, const Limits& limits,
                      const Point& point, Vector values, const Mask& is_exact);

/// Calls `attempt` until it succeeds. A model is often undefined just on a bound (a logarithm, the
/// slope of a square root), so after a failure it moves x a little way inside.
bool try_starts(const Limits& limits, Vector& x, const std::function<bool()>& attempt);

}  // namespace talweg::detail
