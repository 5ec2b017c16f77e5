/// The linear system of a nonlinear interior-point iteration,
///
///     [H + diag(top)  Jᵀ           ] [dx]
///     [J              −diag(bottom)] [dy],
///
/// for any symmetric H. The patterns of H and J may change between iterations: it analyses their
/// union, and so again only when an entry is new.
#pragma once

#include <optional>

#include "linalg/dense/bunch_kaufman.hpp"
#include "linalg/sparse/sparse_ldl.hpp"

namespace talweg::detail {

class NewtonSystem {
 public:
  /// `rows` is Jᵀ.
  void set_matrices(const SparseMatrix& H, const SparseMatrix& rows);
  Inertia factor(const Vector& top, const Vector& bottom);
  /// Refines the solution and returns its error, as `Refinement` does.
  double solve(const Vector& rhs, const Vector& allowed, Vector& solution);

  /// Whether the factorization pivots, and so needs no regularization to be stable.
  [[nodiscard]] bool is_pivoted() const { return !sparse_; }

 private:
  SparseMatrix upper_;
  Vector diagonal_;  // of H
  std::optional<SparseLdl> sparse_;
  BunchKaufman dense_;
  Refinement refinement_;
};

}  // namespace talweg::detail
