/// Dense symmetric matrices that need not be positive definite. Each function costs O(n³).
#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

/// Returns the least eigenvalue, and sets a unit eigenvector for it.
double least_eigenpair(const Matrix& matrix, Vector& eigenvector);

/// v ← M⁻¹v. The result is not finite if M is singular.
void solve_indefinite(const Matrix& matrix, Vector& v);

}  // namespace talweg::detail
