#include "convex/path_following/path.hpp"

namespace talweg::detail {
namespace {

constexpr double first_shift = 1e-9;
constexpr double min_shift = 1e-14;
// Beyond this, a larger shift would spoil a step more than rounding does.
constexpr double largest_useful_shift = 1e-7;
constexpr double largest_shift = 1e-4;
// A step is spoilt at this many times the error that is harmless.
constexpr double spoiling_error = 1e3;

}  // namespace

Path::Path(MixedLcp& problem, Pair start, double mu)
    : problem_(problem), point_(std::move(start)), mu_(mu), shift_(first_shift) {
  measure();
  residual_per_mu_ = residual_ / mu;
}

void Path::measure() {
  residual_ = -problem_.times_M(point_.w) - problem_.q();
  residual_.tail(point_.s.size()) += point_.s;
}

bool Path::factor() {
  ++factorizations_;
  diagonal_.setZero(point_.w.size());
  diagonal_.tail(point_.s.size()) = point_.s.cwiseQuotient(point_.x());
  min_sound_shift_ *= 0.7;
  if (std::exchange(is_hindered_, false))
    shift_ = std::max({shift_ / 10, min_sound_shift_, min_shift});
  return factor_shifted();
}

bool Path::factor_shifted() {
  for (; shift_ <= largest_shift; shift_ *= 30) {
    if (problem_.factor(diagonal_.array() + shift_)) return true;
  }
  return false;
}

Pair Path::centring_step() { return step(mu_ - point_.products().array(), 1); }

Pair Path::affine_step() { return step(-point_.products(), 0); }

Pair Path::step(const Vector& change, double share) {
  return solve(change, residual_ - share * mu_ * residual_per_mu_);
}

Pair Path::tangent_step(const Vector& change) {
  return solve(change, Vector::Zero(residual_.size()));
}

// su + xv = change and (0, v) − Mu = −removed, with v eliminated.
Pair Path::solve(const Vector& change, const Vector& removed) {
  const Index pairs = point_.s.size();
  Vector rhs = removed;
  rhs.tail(pairs) += change.cwiseQuotient(point_.x());
  // An error is harmless beside the residual, or if it adds little to the gap.
  const double size = max_norm(point_.w) + epsilon;
  const Vector allowed =
      1e-4 * (mu_ / size + max_norm(removed)) + 1e-14 * (rhs.array().abs() + 0.1 * size);

  Pair step;
  const auto subtract_product = [&](const Vector& u, Vector& v) {
    v -= problem_.times_M(u) + diagonal_.cwiseProduct(u) + shift_ * u;
  };
  const auto error = [&] {
    return refinement_.run([&](Vector& v) { problem_.solve(v); }, subtract_product, rhs, allowed,
                           step.w);
  };
  while (!(error() <= spoiling_error) && shift_ < largest_useful_shift) {
    min_sound_shift_ = shift_ *= 10;
    if (!factor_shifted()) break;
  }
  is_hindered_ |= shift_ * max_norm(step.w.cwiseQuotient(allowed)) > 0.1 * spoiling_error;
  step.s = (change - point_.s.cwiseProduct(step.w.tail(pairs))).cwiseQuotient(point_.x());
  return step;
}

void Path::move_to(Pair point, double mu) {
  if (is_guarded_ && point.w[0] < 0) {
    const double share = point_.w[0] / (point_.w[0] - point.w[0]);
    point = point_.plus(share, point.plus(-1, point_));
    point.w[0] = 0;
    mu = mu_ + share * (mu - mu_);
  }
  point_ = std::move(point);
  mu_ = mu;
  measure();
}

}  // namespace talweg::detail
