/// The exact penalty function Θ = objective_weight·f + Σ σᵢ·violationᵢ.
///
/// The update of σ is that of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical
/// Optimization (2006), §17.1, applied to each row as the book suggests for rows of uneven scale.
#pragma once

#include "core/point.hpp"

namespace talweg::detail {

class L1Merit {
 public:
  /// For optimization: σ follows the multipliers.
  explicit L1Merit(const Limits& limits);
  /// For restoration: the violation alone, with fixed σ.
  L1Merit(const Limits& limits, Vector penalties);

  /// Keeps σᵢ above |λᵢ|, which makes the QP's step a descent direction, and lets it fall back
  /// after large multipliers. A row that the QP violates at a finite price gets that price.
  void update_penalties(const Point& point, const Vector& multipliers, VectorView prices);
  /// Forgets the penalties that earlier multipliers called for.
  void reset() { penalties_.setZero(); }

  [[nodiscard]] double objective_weight() const { return objective_weight_; }
  [[nodiscard]] const Vector& penalties() const { return penalties_; }
  [[nodiscard]] double penalty(VectorView c) const { return penalties_.dot(limits_.violations(c)); }
  /// The error in a difference of two values of Θ near the point.
  [[nodiscard]] double noise(const Point& point, const Vector& multipliers) const;

 private:
  const Limits& limits_;
  double objective_weight_;
  Vector penalties_;
};

}  // namespace talweg::detail
