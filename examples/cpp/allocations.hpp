#pragma once

/// The calls of `malloc` and its relatives so far, which `new` and Eigen both use. Without the GNU
/// C library it is always 0.
long allocations();
