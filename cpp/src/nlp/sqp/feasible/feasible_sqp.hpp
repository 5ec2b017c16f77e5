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
///   violated. They are evaluated together, as the user gives them.
/// - The paper needs a feasible start. Any other gets a phase one.
/// - Without nonlinear rows the SQP step is feasible, and is not tilted.
/// - A flat row gets less margin, or the correction would be as long as the step.
/// - The margins never fall below the rounding in a row, and a trial that rounding puts beyond a
///   linear row is moved back.
/// - The paper's constants apply to f and to each row scaled so that its gradient is of moderate
///   size.
/// - The BFGS matrix is reset when it degenerates, since the QPs would keep no correct digit.
#pragma once

#include "nlp/sqp/feasible/feasible_set.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there. The
/// model must be a `GuardedModel`.
Stop feasible_sqp(Termination& termination, Point& point);

}  // namespace talweg::detail
