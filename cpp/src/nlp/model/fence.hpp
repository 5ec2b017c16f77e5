#pragma once

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// Behind a fence the objective is called only where every inequality holds, and is NaN elsewhere.
/// Differences and other probes must then find room, also at a corner of the feasible set.
class Fence {
 public:
  virtual ~Fence() = default;

  /// A small w for which x + w and x + w + step should both be inside, or zero if it finds none.
  virtual Vector shift(const Point& point, const Vector& step) = 0;
};

}  // namespace talweg::detail
