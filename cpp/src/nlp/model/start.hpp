#pragma once

#include "nlp/model/bounds.hpp"

namespace talweg::detail {

/// Calls `attempt` until it succeeds. A model is often undefined just on a bound (a logarithm, the
/// slope of a square root), so after a failure it moves x a little way inside.
template <class Attempt>
bool try_starts(const Bounds& bounds, Vector& x, const Attempt& attempt) {
  if (attempt()) return true;
  const Vector given = x;
  const Vector size = bounds.step_scales(given).cwiseMin(bounds.ub - bounds.lb);
  for (const double margin : {1e-6, 1e-2}) {
    x = given.cwiseMax(bounds.lb + margin * size).cwiseMin(bounds.ub - margin * size);
    if (x != given && attempt()) return true;
  }
  return false;
}

}  // namespace talweg::detail
