#pragma once

#include <cstdint>
#include <functional>

#include "nlp/model/bounds.hpp"

namespace talweg::detail {

/// More than this fraction of a function is no noise, but a feature finer than the samples.
inline constexpr double max_relative_noise = 0.03;

/// Rounding shows between close samples. An integrator that changes its mesh now and then is smooth
/// there, and its jumps show only between distant ones.
enum class NoiseScale : std::uint8_t { fine, coarse };

/// Some functions, and a point at which their values are known.
struct SampledFunctions {
  const Bounds& bounds;
  const Vector& x;
  const Vector& values;
  std::function<void(const Vector& x, Vector& values)> evaluate;
  /// Shifts a step so that the functions may be called at its end. It may be empty.
  std::function<Vector(const Vector& step)> keep_inside{};

  [[nodiscard]] Vector inside(const Vector& step) const {
    return keep_inside ? keep_inside(step) : step;
  }
  [[nodiscard]] Vector values_at(const Vector& step) const {
    Vector found = values;
    evaluate((x + step).cwiseMax(bounds.lb).cwiseMin(bounds.ub), found);
    return found;
  }
};

/// The error in each function's value near x: from single precision, cancellation, or an inner
/// iteration. The idea is Moré and Wild's: high-order differences of a smooth function are noise
/// alone. `is_exact` marks the functions that need no estimate.
Vector estimate_noise(const SampledFunctions& functions, const Vector& lengths,
                      const Mask& is_exact, NoiseScale scale);

}  // namespace talweg::detail
