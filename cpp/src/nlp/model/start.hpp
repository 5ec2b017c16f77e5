#pragma once

#include "nlp/model/limits.hpp"

namespace talweg::detail {

/// Calls `attempt` until it succeeds. A model is often undefined just on a bound (a logarithm, the
/// slope of a square root), so after a failure it moves x a little way inside.
template <class Attempt>
bool try_starts(const Limits& limits, Vector& x, const Attempt& attempt) {
  if (attempt()) return true;
  const Vector given = x;
  const Vector size = limits.sizes(given).cwiseMin(limits.ub - limits.lb);
  for (const double margin : {1e-6, 1e-2}) {
    x = given.cwiseMax(limits.lb + margin * size).cwiseMin(limits.ub - margin * size);
    if (x != given && attempt()) return true;
  }
  return false;
}

}  // namespace talweg::detail
