#pragma once

#include "linalg/dense/cholesky_qr.hpp"
#include "linalg/dense/dense_kernels.hpp"
#include "linalg/dense/triangular.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {

/// The thin factors M = QR of an n × k matrix whose columns come and go, at O(nk) a change.
///
/// A column enters in two steps. `propose` splits it as Qh + z with z orthogonal to Q, so that the
/// caller can see whether it is independent; `accept` appends it. The split stays valid across
/// `remove`.
class UpdatedQr {
 public:
  explicit UpdatedQr(Index rows);

  [[nodiscard]] Index size() const { return size_; }
  void clear() { size_ = 0; }
  void assign(const CholeskyQr& factors);

  void propose(const Vector& column);
  void accept();
  void remove(Index position);

  /// z, the part of the proposed column that M cannot reach.
  [[nodiscard]] const Vector& remainder() const { return remainder_; }
  [[nodiscard]] double remainder_norm() const { return remainder_norm_; }
  /// The weights with which the columns of M make up the rest of the proposed column: R⁻¹h.
  void combination(Vector& weights) const;

  // Vectors over the columns use their first size() entries.
  /// v ← R⁻¹v.
  void solve(Vector& v) const { solve_upper(r_, size_, v); }
  /// v ← R⁻ᵀv.
  void solve_transposed(Vector& v) const { solve_upper_transposed(r_, size_, v); }
  /// sum ← sum + Qv.
  void add_product(const Vector& v, Vector& sum) const;
  /// sum ← sum + Qᵀv.
  void add_transposed_product(const Vector& v, Vector& sum);

 private:
  [[nodiscard]] Columns basis() const { return Columns::of(q_.leftCols(size_)); }
  void orthogonalize();

  Matrix q_;
  Matrix r_;
  Index size_ = 0;
  Vector projection_;  // h
  Vector remainder_;   // z
  double remainder_norm_ = 0;
  Vector work_;
};

}  // namespace talweg::detail
