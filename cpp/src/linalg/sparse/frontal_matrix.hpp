/// The dense kernel of `PivotedLdl`: a partial LDLᵀ factorization of
///
///     [F₁₁  F₂₁ᵀ]
///     [F₂₁  F₂₂ ],
///
/// with pivots from the fully summed block F₁₁ alone. Those that would make an entry of L larger
/// than 1/threshold are left, with the Schur complement, in the contribution block.
///
/// A column is brought up to date only when it is tried as a pivot, and the rest of the matrix once
/// for each panel of pivots, as in LAPACK's dlasyf.
#pragma once

#include <talweg/types.hpp>
#include <vector>

#include "linalg/dense/bunch_kaufman.hpp"

namespace talweg::detail {

/// Columns are padded with zeros to whole lanes, so that their short loops have no remainders.
using Lane = Eigen::Array4d;
inline constexpr int lane_size = 4;
constexpr int lane_floor(int row) { return row & -lane_size; }
constexpr int lane_ceiling(int row) { return lane_floor(row + lane_size - 1); }
inline Eigen::Map<Lane> lane_at(double* first) { return Eigen::Map<Lane>(first); }

/// A column of D⁻¹, which is tridiagonal.
struct InversePivot {
  double diagonal = 0;
  double below = 0;
};

class FrontalMatrix {
 public:
  /// Becomes a zero matrix whose first `summed` rows are fully summed.
  void reset(int order, int summed);
  /// Eliminates what it can, and returns how many pivots that is. Their columns then hold L from
  /// the lane of the first row below the diagonal on, with zeros above that row.
  int eliminate(double threshold, Inertia& inertia);

  [[nodiscard]] int order() const { return order_; }
  /// Only the lower triangle has a meaning.
  double* column(int j) { return values_.data() + (Index(j) * stride_); }
  /// The row of the whole matrix that is at each place. Pivoting permutes them.
  int* rows() { return rows_.data(); }
  /// For each place, the sum of the magnitudes that have been subtracted from its diagonal entry,
  /// which measures the rounding error in it.
  double* subtracted() { return subtracted_.data(); }
  [[nodiscard]] const InversePivot* inverse_pivots() const { return inverse_pivots_.data(); }

 private:
  bool try_pivot(int j, double threshold, Inertia& inertia);
  bool try_with_partner(int j, double largest, double threshold, Inertia& inertia);
  /// Puts the up-to-date column j in `target`, and returns its largest magnitude.
  double load_column(int j, double* target);
  void take_zero(int j);
  void take_single(int j, Inertia& inertia);
  void take_pair(int j, int partner, Inertia& inertia);
  void interchange(int i, int j);
  void update_trailing_matrix();
  template <int Lanes>
  void update_tile(int top, int left, const double* weights);

  /// The column of LD for the pivot at place k, which is in the panel.
  double* unscaled(int k) { return unscaled_.data() + (Index(k - applied_) * stride_); }

  int order_ = 0, stride_ = 0, summed_ = 0;
  int pivots_ = 0;
  int applied_ = 0;  // the panel is the pivots from this one on
  Vector values_, unscaled_, subtracted_;
  std::vector<int> rows_;
  std::vector<InversePivot> inverse_pivots_;
};

}  // namespace talweg::detail
