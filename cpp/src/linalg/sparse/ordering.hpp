/// Orders of elimination that keep the factors of a symmetric matrix sparse. Each function reads
/// only the pattern of the upper triangle, which is compressed and has every diagonal entry.
#pragma once

#include <talweg/types.hpp>
#include <vector>

namespace talweg::detail {

/// A permutation: entry k is the row that is eliminated k-th.
using Ordering = std::vector<int>;

/// Approximate minimum degree. See Amestoy, Davis and Duff, An approximate minimum degree ordering
/// algorithm (1996).
Ordering amd_ordering(const SparseMatrix& upper);

/// AMD, unless that leaves much work and nested dissection leaves less, as on a mesh in space.
Ordering fill_reducing_ordering(const SparseMatrix& upper);

}  // namespace talweg::detail
