#pragma once

#include <cstdint>

#include "convex/simplex/tableau.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// How a run of a simplex method ended.
enum class SimplexEnd : std::uint8_t {
  finished,  ///< it is optimal, for the costs and bounds as they were shifted
  proved,    ///< the supervisor has accepted a ray
  stuck,
};

/// Brings what the simplex methods find in a tableau to the supervisor.
class Referee {
 public:
  Referee(const Tableau& tableau, QpTermination& termination)
      : tableau_(tableau), lp_(tableau.lp), termination_(termination) {}

  [[nodiscard]] Monitor& monitor() { return termination_.monitor(); }

  /// Shows the iterate to whoever watches, and counts the pivot that follows.
  void before_pivot() {
    if (monitor().wants_cheap_iterate()) offer();
    monitor().before_step();
    monitor().count_step();
  }

  QpAssessment offer() {
    return termination_.offer(lp_.user_x(tableau_.x), lp_.user_multipliers(tableau_.reduced));
  }
  /// Whether pricesᵀ[A I]x is negative for every x within the bounds.
  bool proves_infeasible(const Vector& prices) {
    return termination_.offer_farkas_ray(lp_.user_row_weights(prices));
  }
  bool proves_unbounded(const Vector& direction) {
    return termination_.offer_descent_ray(lp_.user_x(direction));
  }

 private:
  const Tableau& tableau_;
  const ScaledLp& lp_;
  QpTermination& termination_;
};

/// More pivots than this in one run mean that rounding has it going in circles.
inline Index max_pivots(const Tableau& tableau) { return 1000 + 30 * Index(tableau.size()); }

}  // namespace talweg::detail
