#include "nlp/unconstrained/gradient_directions.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

// A derivative below this share of the largest counts as zero: a search along it would be blind.
constexpr double negligible_share = 1e-8;

}  // namespace

Scaling ConjugateGradient::compute(const Point& point, Vector& d) {
  const auto g = point.gradient();
  const double g_squared = g.squaredNorm();
  d = -g;
  is_conjugated_ = std::exchange(has_step_, false);
  if (is_conjugated_) {
    const double rise = formula_ == Formula::fletcher_reeves ? g_squared : std::max(g.dot(y_), 0.0);
    d += (rise / last_g_squared_) * last_d_;
    if (!(g.dot(d) < 0)) d = -g;
  }
  last_g_squared_ = g_squared;
  last_d_ = d;
  return Scaling::none;
}

void ConjugateGradient::learn(const Secant& secant) {
  has_step_ = formula_ != Formula::steepest_descent;
  y_ = secant.y();
}

Scaling MemorylessBfgs::compute(const Point& point, Vector& d) {
  const auto g = point.gradient();
  d = -g;
  if (!has_step_) return Scaling::none;
  const double sy = s_.dot(y_);
  const double alpha = s_.dot(g) / sy;
  d += alpha * y_ + (y_.dot(g) / sy - (1 + y_.squaredNorm() / sy) * alpha) * s_;
  return Scaling::none;
}

void MemorylessBfgs::learn(const Secant& secant) {
  has_step_ = secant.products().shows_curvature;
  s_ = secant.s();
  y_ = secant.y();
}

Scaling CoordinateDescent::compute(const Point& point, Vector& d) {
  const auto g = point.gradient();
  if (is_cyclic_) {
    const double negligible = negligible_share * max_norm(g);
    do {
      coordinate_ = (coordinate_ + 1) % g.size();
    } while (std::abs(g[coordinate_]) < negligible);
  } else {
    g.cwiseAbs().maxCoeff(&coordinate_);
  }
  d.setZero(g.size());
  d[coordinate_] = -g[coordinate_];
  return Scaling::none;
}

}  // namespace talweg::detail
