/// Nested dissection: a small set of rows that cuts the graph of the matrix in two is eliminated
/// last, and so on in each half. METIS finds the cuts. See Karypis and Kumar, A fast and high
/// quality multilevel scheme for partitioning irregular graphs (1998).
#pragma once

#include "linalg/sparse/ordering.hpp"

namespace talweg::detail {

/// Whether the library was built with METIS.
bool has_nested_dissection();

/// Empty if METIS is missing or fails. Concurrent calls take turns, and cannot be interrupted.
Ordering nested_dissection(const SparseMatrix& upper);

}  // namespace talweg::detail
