#pragma once

#include <talweg/result.hpp>

#include "convex/model/qp_data.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

/// The point and the multipliers of an earlier result. Both are empty if there is none.
struct WarmStart {
  [[nodiscard]] bool empty() const { return x.size() == 0; }

  /// The earlier problem may have lacked the last rows, or the last variables. A multiplier that is
  /// not finite says nothing, and becomes 0.
  void take(const Result& earlier, const QpVectors& data) {
    const Index m = data.lower.size() - data.q.size();
    require_finite(earlier.x, "warm_start.x");
    x = data.lb().cwiseMax(0.0).cwiseMin(data.ub());
    x.head(earlier.x.size()) = earlier.x;
    multipliers.setZero(data.lower.size());
    multipliers.head(earlier.multipliers.size()) = earlier.multipliers;
    multipliers.segment(m, earlier.x.size()) = earlier.bound_multipliers;
    multipliers = multipliers.array().isFinite().select(multipliers, 0.0);
  }

  Vector x;
  Vector multipliers;  ///< over the rows and then the bounds
};

}  // namespace talweg::detail
