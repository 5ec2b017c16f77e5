/// Newton's method from a warm start: SQP with the exact Hessian and unit steps, on sparse
/// matrices.
///
/// It is the local method of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization
/// (2006), §15.1, and converges quadratically near a regular solution. The QP is solved by the
/// primal–dual active-set strategy (Hintermüller, Ito and Kunisch, 2002): hold the working set,
/// then add every violated constraint and drop every one whose multiplier has the wrong sign. From
/// the working set of a nearby solution, that mostly takes one factorization.
///
/// It has no merit function. It gives up, for a global method to take over, when a QP is not convex
/// on its working set, the working set does not settle, or the steps do not shrink.
#pragma once

#include "nlp/kkt/newton_system.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Starts from an evaluated and differentiated `point`, and the multipliers of a warm start.
Stop newton_sqp(Termination& termination, Point& point, NewtonSystem& system);

}  // namespace talweg::detail
