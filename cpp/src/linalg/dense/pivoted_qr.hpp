#pragma once

#include <Eigen/Householder>
#include <talweg/types.hpp>

namespace talweg::detail {

/// MΠ = QR by Householder reflections, each of which takes the longest column that is left. Unlike
/// Eigen's, it can be interrupted.
class PivotedQr {
 public:
  /// It ends at the first pivot that is at most `min_pivot` times the first.
  void factor(Matrix matrix, double min_pivot);

  [[nodiscard]] Index rank() const { return rank_; }
  /// The column of M that is in each place.
  [[nodiscard]] const Eigen::VectorXi& order() const { return order_; }
  /// R is the upper triangle of its first `rank()` rows.
  [[nodiscard]] const Matrix& packed() const { return packed_; }
  [[nodiscard]] auto Q() const {
    return Eigen::HouseholderSequence<Matrix, Vector>(packed_, weights_).setLength(rank_);
  }
  /// A least-squares solution of Mx = b, with zeros for the dependent columns.
  [[nodiscard]] Vector solve(Vector b) const;

 private:
  Matrix packed_;
  Vector weights_;  // of the reflections
  Eigen::VectorXi order_;
  Index rank_ = 0;
};

}  // namespace talweg::detail
