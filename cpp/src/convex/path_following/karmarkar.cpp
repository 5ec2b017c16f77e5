#include "convex/path_following/karmarkar.hpp"

#include <cmath>

#include "linalg/dense/pivoted_qr.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {

Karmarkar::Karmarkar(Matrix A, Vector c, Vector x, double bound)
    : A_(std::move(A)),
      c_(std::move(c)),
      x_(std::move(x)),
      prices_(Vector::Zero(A_.rows())),
      bound_(bound) {}

double Karmarkar::potential_at(const Vector& x) const {
  const double gap = c_.dot(x) - bound_ * x[x.size() - 1];
  if (!(gap > 0) || !(x.minCoeff() > 0)) return infinity;
  return double(x.size()) * std::log(gap) - x.array().log().sum();
}

// It works in the variables that x maps to all ones.
bool Karmarkar::step() {
  const Index n = x_.size();
  Matrix normals = x_.asDiagonal() * A_.transpose();
  const Vector row_scales = normals.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  normals *= row_scales.asDiagonal();
  PivotedQr qr;
  qr.factor(std::move(normals), epsilon * double(A_.rows()));
  const auto project = [&](Vector v) {
    v.applyOnTheLeft(qr.Q().transpose());
    v.head(qr.rank()).setZero();
    v.applyOnTheLeft(qr.Q());
    return v;
  };

  // While the projected cost is positive, it proves a higher bound.
  const auto cost_above = [&](double bound) {
    return Vector(x_.cwiseProduct(c_ - bound * Vector::Unit(n, n - 1)));
  };
  Vector cost = project(cost_above(bound_));
  if (cost.minCoeff() > 0) {
    const Vector rate = project(Vector::Unit(n, n - 1));
    bound_ += (rate.array() > 0).select(cost.array() / rate.array(), infinity).minCoeff();
    cost = project(cost_above(bound_));
    prices_ = row_scales.cwiseProduct(qr.solve(cost_above(bound_)));
  }

  // All ones lie in the kernel but for rounding, which projecting them removes.
  const Vector ones = project(Vector::Ones(n));
  const Vector direction = ones - double(n) / cost.dot(ones) * cost;
  const double reach = 1 / (-direction).maxCoeff();
  Vector best = x_;
  const double before = potential();
  double least = before;
  for (const double length :
       {0.5 / direction.norm(), 0.3 * reach, 0.5 * reach, 0.7 * reach, 0.9 * reach}) {
    const Vector trial = x_.cwiseProduct(ones + length * direction);
    if (const double value = potential_at(trial); value < least) {
      least = value;
      best = trial;
    }
  }
  x_ = best / best[n - 1];
  return least < before - 0.1;
}

}  // namespace talweg::detail
