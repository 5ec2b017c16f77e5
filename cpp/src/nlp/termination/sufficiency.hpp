/// The second-order sufficient conditions, for a sparse problem with an exact Hessian.
///
/// The inertia of one KKT matrix proves that the Lagrangian curves up in every direction that the
/// strongly active constraints leave. That is more than the `challenge` can learn from products, at
/// a fraction of its cost. Whatever this leaves in doubt goes on to the challenge.
#pragma once

#include "nlp/kkt/newton_system.hpp"
#include "nlp/model/evaluator.hpp"
#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

/// True if the reduced Hessian is clearly positive definite, the Newton step is negligible, and
/// samples along the flattest direction bear the curvature out. The point must pass `assess`.
bool is_strict_minimum(Evaluator& evaluator, NewtonSystem& newton_system, const KktCandidate& at);

}  // namespace talweg::detail
