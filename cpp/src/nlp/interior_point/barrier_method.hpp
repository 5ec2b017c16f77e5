/// A primal–dual interior-point method with a filter line search, for
///
///     minimize f(x)   subject to   lower ≤ c(x) ≤ upper,   lb ≤ x ≤ ub.
///
/// It takes Newton steps (`BarrierStep`) on a `BarrierProblem`, whose μ a `BarrierParameter`
/// chooses. The fraction-to-boundary rule keeps the iterates interior, and a `FilterSearch` decides
/// how much of a step to take. When none is acceptable, feasibility restoration minimizes the
/// violation alone.
///
/// The design and most constants are those of IPOPT: Wächter and Biegler, On the implementation of
/// an interior-point filter line-search algorithm for large-scale nonlinear programming,
/// Mathematical Programming 106 (2006), 25–57. Departures:
/// - The bounds on x are relaxed for the iterate alone, so no function is called outside them.
/// - Small functions are scaled up, as large ones are scaled down.
/// - A large system is factored without pivoting, for as long as refinement makes up for that.
/// - A first step that is far longer than x is damped.
/// - Restoration also begins when the bounds jam the steps, before the search fails.
/// - Restoration minimizes ½‖r‖², which needs no further variables.
#pragma once

#include "nlp/interior_point/barrier_hessian.hpp"
#include "nlp/interior_point/barrier_parameter.hpp"
#include "nlp/kkt/newton_system.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// What can outlast a solve: the KKT matrices, with their symbolic analyses and factors. A solve
/// that meets the same patterns as the last one analyses nothing. No result depends on what the
/// workspace holds, so it may go on to any other problem, also after an exception.
struct BarrierWorkspace {
  NewtonSystem newton_system;
  NewtonSystem restoration_system;

  void keep() {
    newton_system.keep();
    restoration_system.keep();
  }
};

/// Starts near an evaluated and differentiated `point`, and leaves the last iterate there. A warm
/// start brings its multipliers, and takes μ from its residuals in place of the strategy.
Stop barrier_method(Termination& termination, Point& point, BarrierHessian& hessian,
                    BarrierStrategy strategy, BarrierWorkspace& workspace);

}  // namespace talweg::detail
