/// The factorization K = LDLᵀ of a sparse symmetric matrix, with D diagonal and the order of
/// elimination chosen for sparsity alone.
///
/// That exists in any order if K is quasi-definite: [E Aᵀ; A −F] with E and F positive definite.
/// Rounding may still spoil a pivot. It is then repaired, which factors a nearby matrix, and
/// iterative refinement makes up the difference.
#pragma once

#include <cstdint>

#include "linalg/sparse/ldl_kernel.hpp"
#include "linalg/sparse/refinement.hpp"

namespace talweg::detail {

struct Inertia {
  Index positive = 0;
  Index negative = 0;
  Index repaired = 0;  ///< among those
};

class SparseLdl {
 public:
  enum class Kernel : std::uint8_t { automatic, simplicial, supernodal };

  /// Analyses the pattern of `upper`: the upper triangle, compressed, with every diagonal entry
  /// stored. `signs` has the sign that each row's pivot should have, or 0 if either will do.
  SparseLdl(const SparseMatrix& upper, const Vector& signs, Kernel kernel = Kernel::automatic);
  SparseLdl(const SparseLdl&) = delete;
  SparseLdl& operator=(const SparseLdl&) = delete;

  /// Factors a matrix of that pattern, without allocating. A pivot that does not exceed `threshold`
  /// with its sign gets that sign, and at least the size `replacement`.
  Inertia factor(const SparseMatrix& upper, double threshold, double replacement);

  /// v ← K⁻¹v.
  void solve(Vector& v);
  /// Solves with `upper`, which may differ a little from what was factored, as `Refinement` does.
  double solve_refined(const SparseMatrix& upper, const Vector& b, const Vector& allowed,
                       Vector& x);

  [[nodiscard]] const Elimination& shape() const { return shape_; }

 private:
  Elimination shape_;
  std::unique_ptr<LdlKernel> kernel_;
  Pivots pivots_;
  Vector diagonal_;
  Vector permuted_;
  Refinement refinement_;
};

}  // namespace talweg::detail
