/// The primal active-set method. Its iterates are feasible, and the objective never rises. Each
/// moves towards the minimizer on the working set and adds the constraint that blocks it; at that
/// minimizer, the constraint with the worst multiplier is dropped.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §6.5.
/// Departures:
/// - The book has only x ≥ 0. For general rows it keeps the QR factors of L⁻¹Aᵂᵀ, with P = LLᵀ.
/// - An infeasible start is projected onto the constraints, by the dual method.
/// - After n degenerate steps in a row it chooses by least index (Bland's rule), which cannot
///   cycle.
#pragma once

#include <memory>

#include "convex/active_set/active_set.hpp"

namespace talweg::detail {

std::unique_ptr<ActiveSet> make_primal_active_set(Index n, Index m, ActiveSet::Observer observer);

}  // namespace talweg::detail
