/// A method that does not stop at saddle points, for
///
///     minimize f(x)   subject to   inequalities and bounds.
///
/// It minimizes an `ExactLagrangian` over x and λ together. Each iteration has a direction of
/// positive and one of negative curvature, and searches along the more promising. The penalty ε
/// is lowered whenever ‖∇Lₐ‖ < ‖v‖, which would let a stationary point of Lₐ be infeasible.
///
/// Follows Di Pillo, Liuzzi and Lucidi, A primal-dual algorithm for nonlinear programming
/// exploiting negative curvature directions, §4 (ALS) and §5 (SOLA). Departures:
/// - The paper's iterates may leave the bounds. Ours keep them by projection, with the directions
///   taken over the free variables.
/// - d_N costs an eigenproblem, and is sought only where the first-order conditions hold and the
///   second-order ones do not. There the test on ε is skipped, since both its sides are noise.
/// - Q misses negative curvature that leaves an active constraint whose multiplier is zero. A short
///   step follows it.
/// - λ drifts where the active gradients are dependent. So the termination test gets the
///   multipliers of the projection of −∇f on the linearized constraints.
/// - There Lₐ also has narrow valleys, in which the steps crawl. So after a short step that
///   projection, with its multipliers, is a second candidate, and is taken if Lₐ is lower. If
///   neither gets on, ε is lowered, which makes those valleys shallower.
/// - The paper leaves the first λ open. It makes φ zero.
/// - ε has a floor, so that an infeasible problem ends.
/// - After a short step Q is shifted by a multiple of I, since it is often nearly singular. Full
///   steps take the shift away again, so the rate stays superlinear.
/// - Lₐ may be unbounded below far from x. So a first trial is no longer than x, and a step along
///   negative curvature grows only while Lₐ falls.
#pragma once

#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and leaves the last iterate there.
Stop second_order(Termination& termination, Point& point);

}  // namespace talweg::detail
