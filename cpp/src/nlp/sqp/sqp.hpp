/// Line-search SQP with a positive definite Hessian approximation B, for
///
///     minimize f(x)   subject to   lower ≤ c(x) ≤ upper,   lb ≤ x ≤ ub.
///
/// The step d minimizes ∇fᵀd + ½dᵀBd under the linearized constraints, and is shortened until the
/// merit function, by default f + Σ σᵢ·violationᵢ, falls enough.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §17.1,
/// with the second-order correction of §17.3 and BFGS with Powell damping, §18.2. Departures:
/// - The QP turns elastic when its constraints are inconsistent, so a step always exists.
/// - Each row has its own penalty, and B starts from the gradient's size, so that the scales of f
///   and of the rows do not matter.
/// - Near a solution B keeps the secant equations of earlier steps: see `ConjugatePairs`.
/// - The multipliers are the QP's, also after a shortened step; averaging cost more evaluations.
/// - An exact Hessian is made definite without losing the quadratic rate: see `ConvexifiedHessian`.
/// - A stalled iteration resets B, and then turns to feasibility restoration. Only that can show
///   the problem to be infeasible.
#pragma once

#include "nlp/sqp/lagrangian_hessian.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there. It gives
/// up after `max_elastic_steps` in a row, unless that is 0.
Stop sqp(Termination& termination, Point& point, SqpHessian& hessian, QpSubproblem& subproblem,
         Merit& merit, Search& search, Index max_elastic_steps);

/// Feasibility restoration. It minimizes the violation alone, Σ wᵢ·violationᵢ with each row
/// weighted to a distance, by SQP steps on the elastic QP. A stationary point may be a saddle or a
/// maximum of the violation, so it reports `least_violation` only if descents from points around it
/// end no lower.
Restoration restore_feasibility(Termination& termination, Point& point);

}  // namespace talweg::detail
