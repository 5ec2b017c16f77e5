#include "convex/path_following/path_steps.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double large_epsilon = 0.01;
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

/// `curve(ratio)` is a point for ratio·μ. This follows it from 1 for as long as it `is_inside`.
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

/// The affine step only halves a pair of which both members vanish. This takes the other half.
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
  const auto reach = [&](const Pair& step) {
    return 1 / std::max({(-step.x().array() / point.x().array()).maxCoeff(),
                         (-step.s.array() / point.s.array()).maxCoeff(), 1e-3});
  };
  const Pair affine = path.affine_step();
  const double gap = point.plus(std::min(reach(affine), 1.0), affine).products().mean();
  const double sigma = std::pow(std::clamp(gap / path.mu(), 0.0, 1.0), 3);
  const Vector change = sigma * path.mu() - (point.products() + affine.products()).array();
  const Pair step = path.step(change, 0);

  const double length = std::min(std::clamp(1 - sigma, 0.99, 0.999) * reach(step), 1.0);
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
