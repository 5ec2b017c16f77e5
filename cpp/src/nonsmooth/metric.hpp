/// A change of variables d = Tu in which the subgradients are of size 1 in every direction. A slope
/// that is slight only because of a variable's unit, or because it runs along a narrow valley, is
/// then as large as any other.
///
/// T first gives each variable the unit in which its steepest slope is 1. Within a block of free
/// variables it then takes the axes of a pivoted QR factorization of the subgradients, and scales
/// those alike. The bounds of the other variables remain bounds.
#pragma once

#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

class Metric {
 public:
  /// With more variables than this there is no block, since it costs O(n²) for each subgradient.
  static constexpr Index max_block_size = 100;

  /// Each column of `slopes` is a subgradient. The variables that are `held` stay out of the block.
  Metric(const Matrix& slopes, const Mask& held);

  /// Tᵀg.
  [[nodiscard]] Vector scaled_slope(const Vector& slope) const;
  /// Tu.
  [[nodiscard]] Vector step(const Vector& scaled_step) const;
  /// A bound on u for one on d. Within the block it is `none`.
  [[nodiscard]] Vector scaled_bound(const Vector& bound, double none) const;
  [[nodiscard]] const Vector& units() const { return units_; }
  /// Takes these variables out of the block. False if none was in it.
  bool hold(const Mask& held);

 private:
  void factor();

  Vector units_;   // powers of two, so that bounds stay exact
  Matrix slopes_;  // in those units
  std::vector<Index> block_;
  Matrix axes_;  // T within the block, in those units
};

}  // namespace talweg::detail
