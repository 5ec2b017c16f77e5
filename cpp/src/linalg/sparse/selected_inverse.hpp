#pragma once

#include "linalg/sparse/sparse_ldl.hpp"

namespace talweg::detail {

/// A sparse K = LDLᵀ, for entries of its inverse Z. By Takahashi's equations,
///
///     Zᵢⱼ = δᵢⱼ/Dⱼ − Σ over k > j: Zᵢₖ Lₖⱼ,
///
/// the entries on the pattern of L need no others, and cost about as much as the factorization.
class SelectedInverse {
 public:
  /// `upper` is as for `SparseLdl`.
  SelectedInverse(const SparseMatrix& upper, PivotRule rule);

  /// v ← Zv.
  void multiply(Vector& v) const;
  [[nodiscard]] Vector diagonal() const;

 private:
  Ordering order_;
  SparseMatrix L_;
  Vector D_;
};

}  // namespace talweg::detail
