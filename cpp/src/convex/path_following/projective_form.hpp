/// Brings any LP into the form that Karmarkar's method needs, and runs it to a verdict.
///
/// The variables are shifted, mirrored or split to be nonnegative. A dear artificial column makes
/// the start feasible, and a limit on the sum of the variables bounds the set. If either is still
/// in use at the end, the method looks for a proof that there is no solution, and then tries larger
/// ones.
#pragma once

#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// For the supervisor's data.
void run_karmarkar(const SparseMatrix& A, QpTermination& termination);

}  // namespace talweg::detail
