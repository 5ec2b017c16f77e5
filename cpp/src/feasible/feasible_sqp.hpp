/// Feasible SQP, for
///
///     minimize f(x)   subject to   inequalities, linear equalities and bounds.
///
/// Every iterate is feasible and f never rises, so f is its own merit function. The SQP step is
/// tilted into the feasible set, and then bent to follow its boundary, which lets the search take
/// whole steps near a solution. The convergence is superlinear over two steps.
///
/// Follows Panier and Tits, On combining feasibility, descent and superlinear convergence in
/// inequality constrained optimization, Algorithm 2.1 in the form of their §4. Departures:
/// - The constraints are always tested before f, so f is never called where an inequality is
/// violated.
///   They are evaluated together, not one by one.
/// - An infeasible start gets a first phase.
/// - Without nonlinear rows the SQP step is feasible, and is not tilted.
/// - The tilt shrinks when f refuses short trials, and grows back when a constraint refuses one. A
///   long SQP step is otherwise tilted into steepest descent, even far from every constraint.
/// - The margins never fall below the rounding in a row.
/// - The paper's constants apply to f and to each row in units that make its slope moderate.
#pragma once

#include "core/supervisor.hpp"
#include "feasible/feasible_set.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop feasible_sqp(Supervisor& supervisor, Point& point, FeasibleSet& set);

}  // namespace talweg::detail
