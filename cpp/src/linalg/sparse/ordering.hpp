/// Fill-reducing orderings of sparse symmetric matrices.
#pragma once

#include <talweg/types.hpp>
#include <vector>

namespace talweg::detail {

/// A permutation: entry k is the row that is eliminated k-th.
using Ordering = std::vector<int>;

/// Approximate minimum degree, from the pattern of the upper triangle. See Amestoy, Davis and Duff,
/// An approximate minimum degree ordering algorithm (1996).
Ordering amd_ordering(const SparseMatrix& upper);

}  // namespace talweg::detail
