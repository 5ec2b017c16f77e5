/// The exact penalty function Θ = f + Σ σᵢ·violationᵢ.
///
/// The update of σ is that of Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical
/// Optimization (2006), §17.1, applied to each row as the book suggests for rows of uneven scale.
#pragma once

#include "nlp/globalization/merit.hpp"

namespace talweg::detail {

class L1Merit : public PenaltyMerit {
 public:
  /// For optimization: σ follows the multipliers.
  explicit L1Merit(const Bounds& bounds);
  /// For restoration: the violation alone, without f and with fixed σ.
  L1Merit(const Bounds& bounds, Vector penalties);

  /// Keeps σᵢ above |λᵢ|, which makes the QP's step a descent direction, and lets it fall back
  /// after large multipliers. A row that the QP violates at a finite price gets that price.
  void update(const Point& point, const Step& step) override;
  void reset() final { penalties_.setZero(); }

  [[nodiscard]] const Vector& penalties() const { return penalties_; }
  [[nodiscard]] double penalty(VectorView c) const final {
    return penalties_.dot(bounds_.violations(c));
  }
  [[nodiscard]] double noise(const Point& point, const Step& step) const final;

 protected:
  void set_penalties(double sigma) { penalties_.setConstant(sigma); }

 private:
  const Bounds& bounds_;
  Vector penalties_;
};

}  // namespace talweg::detail
