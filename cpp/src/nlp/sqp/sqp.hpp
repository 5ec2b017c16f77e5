/// Line-search SQP with a `LagrangianModel` B, for
///
///     minimize f(x)   subject to   lower ≤ c(x) ≤ upper,   lb ≤ x ≤ ub.
///
/// The step d minimizes ∇fᵀd + ½dᵀBd under the linearized constraints, and is shortened until the
/// merit function, by default f + Σ σᵢ·violationᵢ, falls enough.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §17.1,
/// with the second-order correction of §17.3 and Powell's BFGS of §18.2. Departures:
/// - The QP turns elastic when its constraints are inconsistent, so a step always exists.
/// - Each row has its own penalty, and B starts from the gradient's size, so that the units of f
///   and of the rows do not matter.
/// - Near a solution B keeps what earlier steps taught it: see `ConjugatePairs`.
/// - The multipliers are the QP's, also after a shortened step; averaging cost more evaluations.
/// - An exact Hessian is made definite without losing the quadratic rate: see `ExactModel`.
/// - A stuck iteration resets B, and then minimizes the violation alone. Only that can show the
///   problem to be infeasible.
#pragma once

#include "nlp/sqp/lagrangian_model.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop sqp(Termination& termination, Point& point, LagrangianModel& hessian, Subproblem& subproblem,
         Merit& merit, Search& search);

}  // namespace talweg::detail
