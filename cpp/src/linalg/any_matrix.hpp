/// Products with a matrix that may be dense or sparse.
#pragma once

#include "linalg/views.hpp"

namespace talweg::detail {

/// product ← Av.
void multiply(const AnyMatrix& A, const Vector& v, Vector& product);
/// product ← Aᵀv.
void multiply_transposed(const AnyMatrix& A, const Vector& v, Vector& product);
/// product ← |A|v.
void multiply_absolute(const AnyMatrix& A, const Vector& v, Vector& product);
/// A ← diag(factors)·A.
void scale_rows(AnyMatrix& A, const Vector& factors);
void column_norms(const AnyMatrix& A, Vector& norms);

}  // namespace talweg::detail
