#include "nonsmooth/monotone/value_bundle.hpp"

#include <algorithm>
#include <vector>

#include "convex/active_set/simplex_qp.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {

ValueBundle::ValueBundle(Index n)
    : memory_(std::min<Index>(2 * n + 20, 200)), points_(n, 0), values_(n, 0) {}

void ValueBundle::add(const ProximalPoint& point) {
  const Index place = added_++ % memory_;
  if (place == points_.cols()) {
    points_.conservativeResize(Eigen::NoChange, place + 1);
    values_.conservativeResize(Eigen::NoChange, place + 1);
    products_.conservativeResize(place + 1, place + 1);
  }
  points_.col(place) = point.y;
  values_.col(place) = point.s;
  products_.col(place) = values_.transpose() * point.s;
  products_.row(place) = products_.col(place).transpose().eval();
}

ValueBundle::Mean ValueBundle::shortest_mean(const Vector& x, double radius) const {
  const Vector distances = (points_.colwise() - x).colwise().norm();
  std::vector<Index> near;
  list_true(distances.array() <= std::max(1.001 * radius, distances.minCoeff()), near);
  Vector alpha = Vector::Unit(std::ssize(near), 0);
  SimplexQp().solve(products_(near, near), Vector::Zero(alpha.size()), alpha);
  const auto values = values_(Eigen::all, near);
  return {values * alpha, values.cwiseAbs() * alpha};
}

Vector ValueBundle::project(const Vector& x) const {
  const Index size = values_.cols();
  const Vector factors = products_.diagonal().cwiseSqrt().cwiseMax(1e-150).cwiseInverse();
  const Vector depths =
      factors.cwiseProduct(
          (-(points_.colwise() - x)).cwiseProduct(values_).colwise().sum().transpose()) -
      2 * epsilon * points_.colwise().norm().transpose();
  // The QP wants a sum of weights that is 1, which a last, idle variable provides.
  Matrix K = Matrix::Identity(size + 1, size + 1);
  K.topLeftCorner(size, size) = factors.asDiagonal() * products_ * factors.asDiagonal();
  Vector b = Vector::Zero(size + 1);
  Index deepest = 0;
  if (!(depths.maxCoeff(&deepest) > 0)) return x;
  b.head(size) = -depths / depths[deepest];
  Vector alpha = Vector::Unit(size + 1, size);
  SimplexQp qp;
  qp.set_first_cut(size);
  qp.solve(K, b, alpha);

  const Vector normal = values_ * alpha.head(size).cwiseProduct(factors);
  // Half-spaces that hardly meet would magnify their rounding.
  const double depth = alpha.head(size).dot(depths) / normal.norm();
  if (normal.norm() > 1e-7 * alpha.head(size).sum() && depth > depths[deepest])
    return x - depth * normal.normalized();
  return x - depths[deepest] * factors[deepest] * values_.col(deepest);
}

}  // namespace talweg::detail
