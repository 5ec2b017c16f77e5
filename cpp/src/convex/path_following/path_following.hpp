/// Path-following interior-point methods: the steps of `path.hpp`, run until the status is decided.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), chapters
/// 22 and 23. Departures:
/// - The book stops at a given μ. Here the termination test decides.
/// - The book leaves the embedding when θ reaches 0, which it never does if the problem has no
///   interior. Here a small θ/τ will do, and the infeasible method goes on from there.
/// - An infeasible start should dominate a solution, which is not known. One that fails is followed
///   by a larger one.
/// - A ray alone does not prove a QP unbounded. A second run, without q, finds a feasible point.
#pragma once

#include <talweg/qp.hpp>

#include "convex/path_following/mixed_lcp.hpp"

namespace talweg::detail {

/// For `QpMethod::self_dual` or `QpMethod::interior_point`.
void follow_path(UserLcp& problem, QpMethod method, QpVariant variant, QpTermination& termination);

/// The same for the KKT conditions of the QP of these matrices and `termination.data()`.
void follow_path(const QpMatrices& matrices, QpMethod method, QpVariant variant,
                 QpTermination& termination);

}  // namespace talweg::detail
