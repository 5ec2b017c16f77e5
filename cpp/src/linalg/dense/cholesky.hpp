#pragma once

#include "linalg/dense/dense_kernels.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {

/// A positive definite matrix, held as its lower triangular Cholesky factor L.
class Cholesky {
 public:
  explicit Cholesky(Index size) : lower_(size, size) {}

  /// Factors the symmetric part of `matrix`, plus shift·I. False if that is not positive definite.
  [[nodiscard]] bool factor(const Eigen::Ref<const Matrix>& matrix, double shift = 0);
  /// L ← diag(roots).
  void set_diagonal(const Vector& roots);
  /// L ← factor·L.
  void scale(double factor) { lower_ *= factor; }
  /// Replaces L by the triangular factor of (L + uvᵀ)(L + uvᵀ)ᵀ in O(n²). Overwrites v.
  void add_to_factor(const Vector& u, Vector& v);

  /// v ← L⁻¹v.
  void solve(Vector& v) const;
  /// v ← L⁻ᵀv.
  void solve_transposed(Vector& v) const;
  /// v ← (LLᵀ)⁻¹v.
  void apply_inverse(Vector& v) const {
    solve(v);
    solve_transposed(v);
  }
  /// product ← Lv.
  void multiply(const Vector& v, Vector& product) const;
  /// product ← Lᵀv.
  void multiply_transposed(const Vector& v, Vector& product) const;

  [[nodiscard]] const Matrix& lower() const { return lower_; }
  /// LLᵀ and its inverse, in O(n³).
  [[nodiscard]] Matrix matrix() const;
  [[nodiscard]] Matrix inverse() const;

 private:
  [[nodiscard]] Columns group_at(Index j) const;
  bool factor_panel(Index first, Index count);

  Matrix lower_;  // zero above the diagonal
  bool is_diagonal_ = false;
};

}  // namespace talweg::detail
