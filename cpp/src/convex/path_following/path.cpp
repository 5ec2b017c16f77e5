#include "convex/path_following/path.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double first_shift = 1e-9;
constexpr double min_shift = 1e-14;
// An inaccurate step raises the shift only up to this: beyond it the shift does more harm than the
// rounding errors. A failed factorization raises it up to `max_shift`.
constexpr double max_useful_shift = 1e-7;
constexpr double max_shift = 1e-4;
// A step is inaccurate if its residual is more than this multiple of its tolerance.
constexpr double max_direction_error = 1e3;

}  // namespace

Path::Path(MixedLcp& problem, Pair start, double mu)
    : problem_(problem), point_(std::move(start)), mu_(mu), shift_(first_shift) {
  update_residual();
  residual_per_mu_ = residual_ / mu;
}

void Path::update_residual() {
  residual_ = -problem_.times_M(point_.w) - problem_.q();
  residual_.tail(point_.s.size()) += point_.s;
}

bool Path::factor() {
  ++factorizations_;
  diagonal_.setZero(point_.w.size());
  diagonal_.tail(point_.s.size()) = point_.s.cwiseQuotient(point_.x());
  min_accurate_shift_ *= 0.7;
  if (std::exchange(is_shift_too_large_, false))
    shift_ = std::max({shift_ / 10, min_accurate_shift_, min_shift});
  return factor_shifted();
}

bool Path::factor_shifted() {
  for (; shift_ <= max_shift; shift_ *= 30) {
    if (problem_.factor(diagonal_.array() + shift_)) return true;
  }
  return false;
}

Pair Path::step(const Vector& change, double fraction) {
  return solve(change, residual_ - fraction * mu_ * residual_per_mu_);
}

Pair Path::tangent_step(const Vector& change) {
  return solve(change, Vector::Zero(residual_.size()));
}

// su + xv = change and (0, v) − Mu = −removed, with v eliminated.
Pair Path::solve(const Vector& change, const Vector& removed) {
  assert(factorizations_ > 0 && change.size() == point_.s.size());
  const Index pairs = point_.s.size();
  Vector rhs = removed;
  rhs.tail(pairs) += change.cwiseQuotient(point_.x());
  // An error is tolerated if it is small beside the residual, or adds little to the gap.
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
  while (!(error() <= max_direction_error) && shift_ < max_useful_shift) {
    min_accurate_shift_ = shift_ *= 10;
    if (!factor_shifted()) break;
  }
  is_shift_too_large_ |=
      shift_ * max_norm(step.w.cwiseQuotient(allowed)) > 0.1 * max_direction_error;
  step.s = (change - point_.s.cwiseProduct(step.w.tail(pairs))).cwiseQuotient(point_.x());
  return step;
}

void Path::move_to(Pair point, double mu) {
  if (is_guarded_ && point.w[0] < 0) {
    const double fraction = point_.w[0] / (point_.w[0] - point.w[0]);
    point = point_.plus(fraction, point.plus(-1, point_));
    point.w[0] = 0;
    mu = mu_ + fraction * (mu - mu_);
  }
  point_ = std::move(point);
  mu_ = mu;
  update_residual();
}

// ---- The methods

namespace {

// The large neighbourhood is ε ≤ xs/μ ≤ 1/ε.
constexpr double large_epsilon = 0.01;
// The smallest factor by which one step may reduce μ.
constexpr double min_ratio = 1e-12;

bool is_positive(const Pair& point) {
  return (point.x().array() > 0).all() && (point.s.array() > 0).all();
}

/// How far xs/μ is inside the large neighbourhood.
double depth(const Pair& point, double mu) {
  if (!is_positive(point)) return -infinity;
  const Vector ratios = point.products() / mu;
  return std::min(ratios.minCoeff() - large_epsilon, 1 / large_epsilon - ratios.maxCoeff());
}

/// `curve(ratio)` is a point for ratio·μ. This lowers the ratio from 1 to the edge of the
/// neighbourhood that `is_inside` tests, and moves there.
template <class Curve, class Test>
bool move_to_edge(Path& path, const Curve& curve, const Test& is_inside) {
  const auto holds = [&](double ratio) { return is_inside(curve(ratio), ratio * path.mu()); };
  double inside = 1;
  double outside = 0.9;
  while (outside > min_ratio && holds(outside)) {
    inside = outside;
    outside *= outside > 0.3 ? 0.9 : 0.5;
  }
  for (int i = 0; i < 20; ++i) {
    const double middle = 0.5 * (inside + outside);
    (holds(middle) ? inside : outside) = middle;
  }
  if (inside == 1) return false;
  path.move_to(curve(inside), inside * path.mu());
  return true;
}

auto within(double alpha) {
  return [alpha](const Pair& point, double mu) { return proximity(point, mu) <= alpha; };
}

bool is_off_centre(const Path& path) { return proximity(path.point(), path.mu()) > 0.25; }

// ---- Predictor and corrector

bool centre_fully(Path& path, const Pair& centring) {
  // Only rounding can make the full step leave the orthant.
  for (double length = 1; length > 1e-3; length /= 2) {
    Pair centred = path.point().plus(length, centring);
    if (!is_positive(centred)) continue;
    path.move_to(std::move(centred), path.mu());
    return path.factor();
  }
  return false;
}

bool centre_best(Path& path) {
  const Pair centring = path.centring_step();
  double best_length = 0;
  double best_depth = depth(path.point(), path.mu());
  for (double length = 1; length > 1e-3 * best_length && length > 1e-12; length *= 0.8) {
    const double found = depth(path.point().plus(length, centring), path.mu());
    if (found <= best_depth) continue;
    best_depth = found;
    best_length = length;
  }
  path.move_to(path.point().plus(best_length, centring), path.mu());
  return path.factor();
}

/// The affine step only halves a degenerate pair, whose x and s both tend to 0. This step removes
/// the other half.
Pair modified_field(Path& path, const Pair& affine) {
  const Pair& point = path.point();
  const auto is_halved = [](const Vector& step, const Vector& value) {
    return Mask((step.array() / value.array() + 0.5).abs() <= 0.25);
  };
  const Mask is_degenerate = is_halved(affine.x(), point.x()) && is_halved(affine.s, point.s);
  return path.tangent_step(is_degenerate.select(-point.products(), 0.0));
}

template <class Test>
bool predict(Path& path, bool is_modified, const Test& is_inside) {
  const Pair affine = path.affine_step();
  const Pair field = is_modified ? modified_field(path, affine) : Pair();
  const auto curve = [&](double ratio) {
    const Pair straight = path.point().plus(1 - ratio, affine);
    return is_modified ? straight.plus(std::pow(1 - std::sqrt(ratio), 2), field) : straight;
  };
  return move_to_edge(path, curve, is_inside);
}

// ---- One step for both

bool take_largest_step(Path& path, bool is_safeguarded) {
  Pair centring = path.centring_step();
  Pair affine = path.affine_step();
  const auto segment = [&](double gamma) {
    return path.point().plus(gamma, centring).plus(1 - gamma, affine);
  };
  const double delta = is_safeguarded ? proximity(segment(0.1), 0.1 * path.mu()) : 0;
  if (delta >= 0.42 && delta <= 1) {
    if (!centre_fully(path, centring)) return false;
    centring = path.centring_step();
    affine = path.affine_step();
  }
  return move_to_edge(path, segment, within(is_safeguarded ? 0.5 : 0.25)) ||
         centre_fully(path, centring);
}

bool take_mehrotra_step(Path& path) {
  const Pair& point = path.point();
  const auto step_to_boundary = [&](const Pair& step) {
    return 1 / std::max({(-step.x().array() / point.x().array()).maxCoeff(),
                         (-step.s.array() / point.s.array()).maxCoeff(), 1e-3});
  };
  const Pair affine = path.affine_step();
  const double gap = point.plus(std::min(step_to_boundary(affine), 1.0), affine).products().mean();
  const double sigma = std::pow(std::clamp(gap / path.mu(), 0.0, 1.0), 3);
  const Vector change = sigma * path.mu() - (point.products() + affine.products()).array();
  const Pair step = path.step(change, 0);

  // The fraction-to-boundary rule.
  const double length = std::min(std::clamp(1 - sigma, 0.99, 0.999) * step_to_boundary(step), 1.0);
  Pair next = point.plus(length, step);
  if (!is_positive(next) || !all_finite(next.w)) return false;
  const double mu = next.products().mean();
  path.move_to(std::move(next), mu);
  return true;
}

}  // namespace

bool take_path_step(Path& path, QpVariant variant) {
  if (!path.factor()) return false;
  switch (variant) {
    case QpVariant::small_neighborhood:
    case QpVariant::modified_field:
      return centre_fully(path, path.centring_step()) &&
             (predict(path, variant == QpVariant::modified_field, within(0.5)) ||
              is_off_centre(path));
    case QpVariant::large_neighborhood:
      return centre_best(path) && predict(path, true, [](const Pair& point, double mu) {
               return depth(point, mu) >= 0;
             });
    case QpVariant::largest_step:
    case QpVariant::safeguarded_largest_step:
      return take_largest_step(path, variant == QpVariant::safeguarded_largest_step);
    default:
      return take_mehrotra_step(path);
  }
}

double proximity(const Pair& point, double mu) {
  return is_positive(point) ? (point.products().array() / mu - 1).matrix().norm() : infinity;
}

}  // namespace talweg::detail
