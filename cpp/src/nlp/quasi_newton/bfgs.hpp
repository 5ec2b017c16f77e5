/// A positive definite estimate B of a Hessian, held as its Cholesky factor, and the updates that
/// meet the secant equation Bs = y. Each is a change of rank one in the factor, and costs O(n²).
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §4.4 and
/// §18.2. The book updates the inverse W; the factor gives the same steps, stays definite under
/// rounding, and is what a QP needs.
#pragma once

#include "linalg/dense/cholesky.hpp"

namespace talweg::detail {

class Bfgs {
 public:
  /// κ: a damped update keeps sᵀy ≥ κ·sᵀBs.
  static constexpr double min_curvature_fraction = 0.2;

  explicit Bfgs(Index n) : factor_(n), root_s_(n), Bs_(n), y_(n) { reset(1); }

  /// B ← curvature·I.
  void reset(double curvature);
  /// B ← factor·B.
  void scale(double factor);
  /// sᵀBs.
  double curvature(const Vector& s);

  // These two need sᵀy > 0.
  void update(const Vector& s, const Vector& y);
  void update_dfp(const Vector& s, const Vector& y);
  /// `update`, before the first of which B becomes (sᵀy/sᵀs)·I. False unless sᵀy > 0.
  bool scale_and_update(const Vector& s, const Vector& y);
  /// Powell damping: y ← θy + (1 − θ)Bs, with the largest θ ≤ 1 that gives sᵀy ≥ fraction·sᵀBs.
  void apply_powell_damping(const Vector& s, Vector& y, double fraction = min_curvature_fraction);
  /// The update with Powell damping.
  ///
  /// Departure: an update corrects B along one direction, which is slow when all of B is off. So B
  /// is first scaled towards the curvature found: fully at the first step, and later by a factor of
  /// 2 at most, down after any step and up after one that the search had to shorten.
  void update_damped(const Vector& s, const Vector& y, bool was_shortened = false);

  [[nodiscard]] const Cholesky& factor() const { return factor_; }
  /// Whether B has had no update since the last reset.
  [[nodiscard]] bool is_fresh() const { return is_fresh_; }
  /// Whether B, in variables of this scale, is too ill-conditioned to compute a step with.
  [[nodiscard]] bool is_degenerate(const Vector& scale) const;

 private:
  double move_towards_Bs(Vector& y, double sy, double sBs, double fraction) const;
  void apply_update(double sy, double sBs);

  Cholesky factor_;
  bool is_fresh_ = true;
  Vector root_s_;  // Lᵀs
  Vector Bs_;
  Vector y_;
};

}  // namespace talweg::detail
