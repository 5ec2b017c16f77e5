/// LU, QR with column pivoting, and the smallest eigenpair. Eigen has them all, but its own cannot
/// be interrupted; these call `checkpoint`.
#pragma once

#include <Eigen/Householder>
#include <talweg/types.hpp>

namespace talweg::detail {

/// PM = LU, with partial pivoting.
class DenseLu {
 public:
  /// False if the matrix is singular. Solutions are then not finite.
  bool factor(Matrix matrix);
  /// v ← M⁻¹v.
  void solve(Vector& v) const;

 private:
  void eliminate_panel(Index first, Index width);

  Matrix lu_;
  Eigen::Transpositions<Eigen::Dynamic> swaps_;
};

/// MΠ = QR, by Householder reflections with column pivoting on the largest remaining norm.
class PivotedQr {
 public:
  /// The rank is the first k with |Rₖₖ| ≤ min_pivot·|R₀₀|, and the factorization stops there.
  void factor(Matrix matrix, double min_pivot);

  [[nodiscard]] Index rank() const { return rank_; }
  /// Column k of MΠ is column order[k] of M.
  [[nodiscard]] const Eigen::VectorXi& order() const { return order_; }
  /// R is the upper triangle of its first `rank()` rows.
  [[nodiscard]] const Matrix& packed() const { return packed_; }
  [[nodiscard]] auto Q() const {
    return Eigen::HouseholderSequence<Matrix, Vector>(packed_, weights_).setLength(rank_);
  }
  /// The basic least-squares solution of Mx = b: zero for the dependent columns.
  [[nodiscard]] Vector solve(Vector b) const;

 private:
  Matrix packed_;
  Vector weights_;  // of the reflections
  Eigen::VectorXi order_;
  Index rank_ = 0;
};

/// The smallest eigenvalue of a symmetric matrix, and a unit eigenvector for it: by bisection and
/// inverse iteration on its tridiagonal form.
double smallest_eigenpair(Matrix matrix, Vector& eigenvector);

}  // namespace talweg::detail
