/// Compares the derivatives that the user gave with differences of the values.
///
/// One step in a random direction shows whether any slope is off. Bisection over the variables then
/// finds the entry, which is blamed only if steps of very different lengths agree on its error.
#pragma once

#include <optional>

#include "nlp/derivatives/noise.hpp"

namespace talweg::detail {

/// An error below this fraction of a slope's scale is not worth a verdict.
inline constexpr double wrong_fraction = 1e-3;

/// With their noise and their Jacobian J at the point.
struct LinearizedFunctions : SampledFunctions {
  const Vector& noise;
  std::function<Vector(const Vector& step)> multiply;  ///< by J
};

struct WrongEntry {
  Index function, variable;
  double given, measured;
};

/// The entry that is most clearly wrong, if any. `step` is a short random one, over which an error
/// in each function counts from its `threshold` on. A right Jacobian takes one or two evaluations.
std::optional<WrongEntry> find_wrong_entry(const LinearizedFunctions& functions, const Vector& step,
                                           const Vector& thresholds);

}  // namespace talweg::detail
