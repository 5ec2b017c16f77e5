#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

/// The least eigenvalue of a symmetric matrix, and a unit eigenvector for it: by bisection and
/// inverse iteration on its tridiagonal form.
double smallest_eigenpair(Matrix matrix, Vector& eigenvector);

}  // namespace talweg::detail
