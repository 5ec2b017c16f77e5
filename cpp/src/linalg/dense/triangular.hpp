/// Triangular solves, in place, with the leading or trailing square of a column-major matrix.
#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

/// v ← L⁻¹v. Leading zeros of v cost nothing.
void solve_lower(const Matrix& lower, Vector& v);
/// The same for many columns. Rows of `lower` below its square are not read.
void solve_lower(const Matrix& lower, Matrix& columns);
/// v ← L⁻ᵀv.
void solve_lower_transposed(const Matrix& lower, Vector& v);
/// v ← R⁻¹v, on the first `size` entries.
void solve_upper(const Matrix& upper, Index size, Vector& v);
/// v ← R⁻ᵀv, on the first `size` entries.
void solve_upper_transposed(const Matrix& upper, Index size, Vector& v);

}  // namespace talweg::detail
