/// The thin QR factorization of the active-set methods: computed for many columns at once by
/// `CholeskyQr`, and then updated a column at a time.
#pragma once

#include "linalg/dense/dense_kernels.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {

/// Cholesky QR of M = L⁻¹Aᵀ, by way of its Gram matrix: RᵀR = MᵀM and Q = MR⁻¹.
///
/// All the work is in matrix products, which run several times faster than the matrix–vector
/// products of Gram–Schmidt. QR = M holds to rounding, but ‖QᵀQ − I‖ ≈ ε·κ(M)², so the caller must
/// refine what it solves.
class CholeskyQr {
 public:
  /// Zeroed storage for A, which the caller fills.
  Eigen::Block<Matrix> rows(Index count, Index length);

  /// Factors the leading columns of M, up to the first that nearly depends on those before it, and
  /// returns their number. That is 0 if Q proves too far from orthogonal.
  Index factor(const Matrix& lower);

  // Of the columns that were factored.
  [[nodiscard]] auto q() const { return q_.topLeftCorner(length_, count_); }
  /// Its upper triangle is R.
  [[nodiscard]] auto r() const { return gram_.topLeftCorner(count_, count_).transpose(); }

 private:
  void factor_gram_matrix();
  [[nodiscard]] double loss_of_orthogonality();

  Index count_ = 0, length_ = 0;
  Matrix rows_, gram_, q_;  // Mᵀ, Rᵀ and Q, each padded with rows of zeros
  Vector probe_, image_;
};

/// The thin factors M = QR of an n × k matrix whose columns are added and removed, each in
/// O(nk): by Gram–Schmidt with reorthogonalization, and by Givens rotations.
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

  /// z, the part of the proposed column that is orthogonal to the range of M.
  [[nodiscard]] const Vector& remainder() const { return remainder_; }
  [[nodiscard]] double remainder_norm() const { return remainder_norm_; }
  /// weights ← R⁻¹h, so that the proposed column is M·weights + z.
  void combination(Vector& weights) const;

  // Vectors over the columns use their first size() entries.
  /// v ← R⁻¹v.
  void solve(Vector& v) const { solve_upper(r_, size_, v); }
  /// v ← R⁻ᵀv.
  void solve_transposed(Vector& v) const { solve_upper_transposed(r_, size_, v); }
  /// sum ← sum + Qv.
  void add_product(const Vector& v, Vector& sum) const {
    add_columns(basis(), v.data(), 1, sum.data());
  }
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
