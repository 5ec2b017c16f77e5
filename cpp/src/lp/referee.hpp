#pragma once

#include <cstdint>

#include "lp/tableau.hpp"
#include "qp/qp_supervisor.hpp"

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
  Referee(const Tableau& tableau, QpSupervisor& supervisor)
      : tableau_(tableau), lp_(tableau.lp), supervisor_(supervisor) {}

  [[nodiscard]] Monitor& monitor() { return supervisor_.monitor(); }

  /// Shows the iterate to whoever watches, and counts the pivot that follows.
  void before_pivot() {
    if (monitor().wants_cheap_iterate()) offer();
    monitor().before_step();
    monitor().count_step();
  }

  QpAssessment offer() {
    return supervisor_.offer(lp_.user_x(tableau_.x), lp_.user_multipliers(tableau_.reduced));
  }
  /// Whether pricesᵀ[A I]x is negative for every x within the bounds.
  bool proves_infeasible(const Vector& prices) {
    return supervisor_.offer_farkas_ray(lp_.user_row_weights(prices));
  }
  bool proves_unbounded(const Vector& direction) {
    return supervisor_.offer_descent_ray(lp_.user_x(direction));
  }

 private:
  const Tableau& tableau_;
  const ScaledLp& lp_;
  QpSupervisor& supervisor_;
};

/// More pivots than this in one run mean that rounding has it going in circles.
inline Index most_pivots(const Tableau& tableau) { return 1000 + 30 * Index(tableau.size()); }

}  // namespace talweg::detail
