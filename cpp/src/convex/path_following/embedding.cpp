#include "convex/path_following/embedding.hpp"

namespace talweg::detail {

Embedding::Embedding(MixedLcp& inner, const Pair& central, double mu)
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

Pair Embedding::inner_point(const Pair& point) {
  return {.w = point.w.segment(1, point.w.size() - 2) / tau(point),
          .s = point.s.head(point.s.size() - 1) / tau(point)};
}

Vector Embedding::times_M(const Vector& w) const {
  const Vector inner = w.segment(1, r_.size());
  const double theta = w[0];
  const double tau = w[w.size() - 1];
  Vector product(w.size());
  product << -r_.dot(inner) - zeta_ * tau, inner_.times_M(inner) + theta * r_ + tau * inner_.q(),
      zeta_ * theta - inner_.q().dot(inner);
  return product;
}

bool Embedding::factor(const Vector& diagonal) {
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

void Embedding::solve(Vector& v) {
  const Index last = v.size() - 1;
  Vector inner = v.segment(1, r_.size());
  inner_.solve(inner);
  const Eigen::Vector2d border =
      schur_inverse_ * Eigen::Vector2d(v[0] + r_.dot(inner), v[last] + inner_.q().dot(inner));
  v << border[0], inner - border[0] * solved_r_ - border[1] * solved_q_, border[1];
}

}  // namespace talweg::detail
