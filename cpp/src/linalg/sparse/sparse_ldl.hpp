/// The factorization K = LDLᵀ of a sparse symmetric matrix with static pivoting: D is diagonal, and
/// the ordering is chosen for sparsity alone.
///
/// It exists in any ordering if K is quasi-definite: [E Aᵀ; A −F] with E and F positive definite
/// (Vanderbei, Symmetric quasidefinite matrices, 1995). Rounding may still spoil a pivot. That is
/// then perturbed, so that a nearby matrix is factored, and iterative refinement makes up for it.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>

#include "linalg/sparse/symmetric_factorization.hpp"

namespace talweg::detail {

/// Dynamic regularization: a pivot d that should have the sign s is kept if s·d > threshold, and is
/// otherwise replaced by s·max(|d|, replacement).
struct PivotRule {
  Vector signs;  ///< for each row: 1, −1, or 0 if either will do
  double threshold = 0;
  double replacement = 0;

  /// Adds 1 to `repairs` if it replaces the pivot.
  double apply(Index row, double pivot, Index& repairs) const {
    const double sign = signs[row] != 0 ? signs[row] : std::copysign(1.0, pivot);
    if (sign * pivot > threshold) return pivot;
    ++repairs;
    return sign * std::fmax(replacement, std::abs(pivot));
  }
};

/// The numerical phase of `SparseLdl`, with rows numbered in the order of elimination.
class LdlKernel {
 public:
  virtual ~LdlKernel() = default;

  /// Computes L and the diagonal of D from the values of the matrix, without allocating unless it
  /// starts threads. Returns the number of pivots that were replaced.
  virtual Index factor(const double* values, const PivotRule& rule, Vector& diagonal) = 0;
  /// v ← L⁻¹v.
  virtual void solve(Vector& v) = 0;
  /// v ← L⁻ᵀv.
  virtual void solve_transposed(Vector& v) = 0;
};

class SparseLdl final : public SymmetricFactorization {
 public:
  enum class Kernel : std::uint8_t { automatic, simplicial, supernodal };

  explicit SparseLdl(PivotRule rule, Kernel kernel = Kernel::automatic);
  /// Analyses `upper` at once, in its `fill_reducing_ordering`.
  SparseLdl(const SparseMatrix& upper, const Vector& signs, Kernel kernel = Kernel::automatic);

  void analyse(const SparseMatrix& upper, Ordering ordering) override;
  /// A large factorization uses the `allowed_threads`. On one thread it allocates nothing.
  Inertia factor(const SparseMatrix& upper) override;
  /// Sets those two fields of the `PivotRule`, and factors.
  Inertia factor(const SparseMatrix& upper, double threshold, double replacement);
  void solve(Vector& v) override;
  [[nodiscard]] bool is_pivoted() const override { return false; }

  [[nodiscard]] const SymbolicAnalysis& analysis() const { return analysis_; }

 private:
  Kernel choice_;
  Vector signs_;    // in the order of the matrix
  PivotRule rule_;  // with the signs in the order of elimination
  SymbolicAnalysis analysis_;
  std::unique_ptr<LdlKernel> kernel_;  // null until an analysis is complete
  bool is_factored_ = false;
  Vector diagonal_, permuted_;
};

// A kernel keeps a reference to the analysis.

/// Up-looking, a row at a time: best while L is very sparse.
std::unique_ptr<LdlKernel> make_simplicial_kernel(const SymbolicAnalysis& analysis);
/// Left-looking, by dense blocks of columns that share their rows: best where L fills in.
std::unique_ptr<LdlKernel> make_supernodal_kernel(const SymbolicAnalysis& analysis);

/// Factors as the simplicial kernel does, and returns L without its unit diagonal.
SparseMatrix explicit_factor(const SymbolicAnalysis& analysis, const double* values,
                             const PivotRule& rule, Vector& diagonal);

}  // namespace talweg::detail
