/// The BFGS matrix B with Powell's correction, held as its Cholesky factor.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §18.2.
/// Departure: an update corrects B along one direction, which is slow when all of B is off. So B is
/// first scaled towards the curvature found, by a factor of 2 at most: down after any step, and up
/// after one that the search had to shorten.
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
  void update(const Vector& s, const Vector& y, bool was_shortened = false);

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
