/// The arithmetic of `SparseLdl`, in the order of elimination.
#pragma once

#include <cmath>
#include <memory>

#include "linalg/sparse/symbolic_analysis.hpp"

namespace talweg::detail {

/// Checks each pivot as it arises, and repairs one that is too small or has the wrong sign.
struct Pivots {
  /// Of each pivot: 1, −1, or 0 if either will do.
  Vector signs;
  double threshold = 0;
  double replacement = 0;
  Index repairs = 0;

  double checked(Index k, double pivot) {
    const double sign = signs[k] != 0 ? signs[k] : std::copysign(1.0, pivot);
    if (sign * pivot > threshold) return pivot;
    ++repairs;
    return sign * std::fmax(replacement, std::abs(pivot));
  }
};

class LdlKernel {
 public:
  virtual ~LdlKernel() = default;

  /// Computes L and sets the diagonal of D, from the matrix's values. Allocates nothing.
  virtual void factor(const double* values, Pivots& pivots, Vector& diagonal) = 0;
  /// v ← L⁻¹v.
  virtual void solve(Vector& v) = 0;
  /// v ← L⁻ᵀv.
  virtual void solve_transposed(Vector& v) = 0;
};

/// A row at a time, entry by entry: best while L stays thin. `elimination` must outlive it.
std::unique_ptr<LdlKernel> make_simplicial_kernel(const Elimination& elimination);
/// By dense blocks of columns that share their rows: best where L fills.
std::unique_ptr<LdlKernel> make_supernodal_kernel(const Elimination& elimination);

}  // namespace talweg::detail
