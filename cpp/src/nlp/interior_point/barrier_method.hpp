/// A primal–dual interior-point method with a filter line search, for
///
///     minimize f(x)   subject to   lower ≤ c(x) ≤ upper,   lb ≤ x ≤ ub.
///
/// It takes Newton steps (`BarrierStep`) on a `BarrierProblem`, and lowers μ superlinearly each
/// time that problem is solved to within 10μ. A `Filter` judges the steps. A refused full step gets
/// second-order corrections, and when no step is acceptable the violation alone is minimized.
///
/// The design and most constants are those of IPOPT, by Wächter and Biegler. Departures:
/// - The bounds are not widened, so no function is called outside them.
/// - Small functions are scaled up, as large ones are scaled down.
/// - A large system is factored without pivoting, with proximal terms to keep that stable.
/// - Restoration minimizes ½‖r‖², which needs no further variables.
#pragma once

#include "nlp/interior_point/barrier_hessian.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Starts near an evaluated and differentiated `point`, and leaves the last iterate there.
Stop barrier_method(Termination& termination, Point& point, BarrierHessian::Kind hessian,
                    double first_mu);

}  // namespace talweg::detail
