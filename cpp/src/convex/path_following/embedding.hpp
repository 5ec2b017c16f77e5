/// The homogeneous self-dual embedding. It puts a monotone problem into one that has a known point
/// on its central path:
///
///     ⎡  0   ⎤   ⎡ 0  −rᵀ  −ζ⎤ ⎡θ⎤   ⎡ν⎤
///     ⎢(0, s)⎥ = ⎢ r   M    q⎥ ⎢w⎥ + ⎢0⎥ ,      xs = 0,   τκ = 0.
///     ⎣  κ   ⎦   ⎣ ζ  −qᵀ   0⎦ ⎣τ⎦   ⎣0⎦
///
/// r, ζ and ν make the start feasible with θ = τ = 1. At θ = 0, w/τ is feasible in the problem
/// itself; and if τ is 0 too, w proves that it has no solution. For an LP the matrix is skew, so
/// the embedding is self-dual and θ falls with μ.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// §23.2–23.5. Departure: the book embeds LPs of two forms and LCPs apart. Free variables make them
/// one.
#pragma once

#include "convex/path_following/mixed_lcp.hpp"

namespace talweg::detail {

class Embedding final : public MixedLcp {
 public:
  /// `inner` must outlive it. The products of `central` must all be `mu`.
  Embedding(MixedLcp& inner, const Pair& central, double mu);

  [[nodiscard]] const Pair& start() const { return start_; }
  [[nodiscard]] static double theta(const Pair& point) { return point.w[0]; }
  [[nodiscard]] static double tau(const Pair& point) { return point.w[point.w.size() - 1]; }
  [[nodiscard]] static double kappa(const Pair& point) { return point.s[point.s.size() - 1]; }
  /// (w, s)/τ.
  [[nodiscard]] static Pair inner_point(const Pair& point);

  [[nodiscard]] const Vector& q() const override { return q_; }
  [[nodiscard]] Vector times_M(const Vector& w) const override;
  /// Factors the inner matrix, and eliminates the border by solving with it for r and q.
  bool factor(const Vector& diagonal) override;
  void solve(Vector& v) override;

 private:
  MixedLcp& inner_;
  Pair start_;
  Vector r_, q_;
  double zeta_;

  Vector solved_r_, solved_q_;
  Eigen::Matrix2d schur_inverse_;  // of the Schur complement in θ and τ
};

}  // namespace talweg::detail
