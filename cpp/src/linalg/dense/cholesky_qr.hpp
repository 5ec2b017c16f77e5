/// The factors QR of M = L⁻¹Aᵀ by way of its Gram matrix: RᵀR = MᵀM and Q = MR⁻¹.
///
/// All the work is in products of matrices, which run several times faster than Gram–Schmidt's
/// products of a matrix and a vector. QR = M holds to rounding, but the columns of Q are orthogonal
/// only to about ε·κ(M)², so the caller must refine what it solves.
#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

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

}  // namespace talweg::detail
