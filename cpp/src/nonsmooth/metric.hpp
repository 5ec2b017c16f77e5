/// A variable metric: a change of variables d = Tu in which the subgradients have size 1 in every
/// direction. A component that is small only because of a variable's scale, or because it runs
/// along a narrow valley, is then as large as any other.
///
/// T first scales each variable so that its largest subgradient entry is about 1. Within a block of
/// free variables it then rotates to the axes of a pivoted QR factorization of the subgradients,
/// and scales those alike. The bounds of the other variables remain bounds.
#pragma once

#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

class SubgradientMetric {
 public:
  /// With more variables than this there is no block, since it costs O(n²) for each subgradient.
  static constexpr Index max_block_size = 100;

  /// One subgradient to a column. The `excluded` variables stay out of the block.
  SubgradientMetric(const Matrix& subgradients, const Mask& excluded);

  /// Tᵀg.
  [[nodiscard]] Vector scaled_subgradient(const Vector& subgradient) const;
  /// Tu.
  [[nodiscard]] Vector step(const Vector& scaled_step) const;
  /// A bound on u for one on d. Within the block it is `none`.
  [[nodiscard]] Vector scaled_bound(const Vector& bound, double none) const;
  [[nodiscard]] const Vector& scales() const { return scales_; }
  [[nodiscard]] bool is_diagonal() const { return block_.empty(); }
  /// Takes these variables out of the block. False if none was in it.
  bool exclude(const Mask& excluded);

 private:
  void factor();

  Vector scales_;        // powers of two, so that bounds stay exact
  Matrix subgradients_;  // in the scaled variables
  std::vector<Index> block_;
  Matrix axes_;  // T within the block, in the scaled variables
};

}  // namespace talweg::detail
