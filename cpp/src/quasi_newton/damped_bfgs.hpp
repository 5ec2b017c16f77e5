/// The BFGS matrix B with Powell's correction, held as its Cholesky factor.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §18.2.
/// Departure: BFGS is slow to unlearn a curvature that is too large, and the steps stay short
/// meanwhile. So a step that finds less curvature than B holds first scales all of B down, by half
/// at most.
#pragma once

#include "linalg/cholesky.hpp"

namespace talweg::detail {

class DampedBfgs {
 public:
  /// κ: every update keeps sᵀy ≥ κ·sᵀBs.
  static constexpr double least_curvature_share = 0.2;

  explicit DampedBfgs(Index n);

  /// B ← curvature·I: a guess, which the first update rescales.
  void reset(double curvature);
  /// Makes Bs = y, after moving y towards Bs as far as positive curvature needs.
  void update(const Vector& s, const Vector& y);

  [[nodiscard]] const Cholesky& factor() const { return factor_; }
  /// Whether B has learnt nothing since the last reset.
  [[nodiscard]] bool is_fresh() const { return is_fresh_; }
  /// Whether B has become too ill-conditioned to compute a step with.
  [[nodiscard]] bool is_degenerate(const Vector& size) const;

 private:
  Cholesky factor_;
  bool is_fresh_ = true;
  Vector root_s_;  // Lᵀs
  Vector Bs_;
  Vector y_;
};

}  // namespace talweg::detail
