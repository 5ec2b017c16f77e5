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
  Embedding(MixedLcp& inner, const Pair& central, double mu)
      : inner_(inner),
        start_{.w = Vector(central.w.size() + 2), .s = Vector(central.s.size() + 1)},
        r_(-inner.times_M(central.w) - inner.q()),
        q_(Vector::Zero(central.w.size() + 2)),
        zeta_(inner.q().dot(central.w) + mu) {
    start_.w << 1, central.w, 1;
    start_.s << central.s, mu;
    r_.tail(central.s.size()) += central.s;
    q_[0] = r_.dot(central.w) + zeta_;
  }

  [[nodiscard]] const Pair& start() const { return start_; }
  [[nodiscard]] static double theta(const Pair& point) { return point.w[0]; }
  [[nodiscard]] static double tau(const Pair& point) { return point.w[point.w.size() - 1]; }
  [[nodiscard]] static double kappa(const Pair& point) { return point.s[point.s.size() - 1]; }

  /// (w, s)/τ.
  [[nodiscard]] static Pair inner_point(const Pair& point) {
    return {.w = point.w.segment(1, point.w.size() - 2) / tau(point),
            .s = point.s.head(point.s.size() - 1) / tau(point)};
  }

  [[nodiscard]] const Vector& q() const override { return q_; }

  [[nodiscard]] Vector times_M(const Vector& w) const override {
    const Vector inner = w.segment(1, r_.size());
    const double theta = w[0];
    const double tau = w[w.size() - 1];
    Vector product(w.size());
    product << -r_.dot(inner) - zeta_ * tau, inner_.times_M(inner) + theta * r_ + tau * inner_.q(),
        zeta_ * theta - inner_.q().dot(inner);
    return product;
  }

  /// Factors the inner matrix, and eliminates the border by solving with it for r and q.
  bool factor(const Vector& diagonal) override {
    if (!inner_.factor(diagonal.segment(1, r_.size()))) return false;
    const Vector& q = inner_.q();
    inner_.solve(solved_r_ = r_);
    inner_.solve(solved_q_ = q);
    const double a = diagonal[0] + r_.dot(solved_r_);
    const double b = r_.dot(solved_q_) - zeta_;
    const double c = q.dot(solved_r_) + zeta_;
    const double d = diagonal[diagonal.size() - 1] + q.dot(solved_q_);
    schur_inverse_ << d, -b, -c, a;
    schur_inverse_ /= a * d - b * c;
    return all_finite(schur_inverse_);
  }

  void solve(Vector& v) override {
    const Index last = v.size() - 1;
    Vector inner = v.segment(1, r_.size());
    inner_.solve(inner);
    const Eigen::Vector2d border =
        schur_inverse_ * Eigen::Vector2d(v[0] + r_.dot(inner), v[last] + inner_.q().dot(inner));
    v << border[0], inner - border[0] * solved_r_ - border[1] * solved_q_, border[1];
  }

 private:
  MixedLcp& inner_;
  Pair start_;
  Vector r_, q_;
  double zeta_;

  Vector solved_r_, solved_q_;
  Eigen::Matrix2d schur_inverse_;  // of the Schur complement in θ and τ
};

}  // namespace talweg::detail
