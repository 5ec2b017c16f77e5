#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

/// PM = LU, with partial pivoting. Unlike Eigen's, it can be interrupted.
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

}  // namespace talweg::detail
