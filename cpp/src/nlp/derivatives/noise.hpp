#pragma once

#include <functional>

#include "nlp/model/limits.hpp"

namespace talweg::detail {

/// More than this fraction of a function is no noise, but a feature finer than the samples.
inline constexpr double max_relative_noise = 0.03;

using Evaluate = std::function<void(const Vector& x, Vector& values)>;

/// The error in each function's value near x: from single precision, cancellation, or an inner
/// iteration. The idea is Moré and Wild's: high-order differences of a smooth function are noise
/// alone. It samples along `step_of(length)`, a random step of that relative length.
/// `values` are those at x, and `is_exact` marks those that need no estimate.
Vector estimate_noise(const Evaluate& evaluate, const std::function<Vector(double length)>& step_of,
                      const Limits& limits, const Vector& x, Vector values, const Mask& is_exact);

}  // namespace talweg::detail
