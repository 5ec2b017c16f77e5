#include <algorithm>
#include <cmath>

#include "monotone/zero_search.hpp"
#include "nonsmooth/simplex_qp.hpp"

namespace talweg::detail {
namespace {

constexpr double serious_agreement = 0.3;
// A mean this short beside its terms calls for a smaller radius.
constexpr double short_mean = 0.1;
constexpr int most_bad_values = 30;

/// The last values of T, with their products.
class Values {
 public:
  Values(Index n, Monitor& monitor)
      : memory_(std::min<Index>(2 * n + 20, 200)),
        points_(n, 0),
        values_(n, 0),
        monitor_(monitor) {}

  [[nodiscard]] Index memory() const { return memory_; }

  void add(const ProximalPoint& point) {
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

  /// The shortest mean of the values within the radius, and the same mean of their magnitudes.
  [[nodiscard]] std::pair<Vector, Vector> shortest_mean(const Vector& x, double radius) const {
    const Vector distances = (points_.colwise() - x).colwise().norm();
    std::vector<Index> near;
    list_true(distances.array() <= std::max(1.001 * radius, distances.minCoeff()), near);
    Vector alpha = Vector::Unit(std::ssize(near), 0);
    SimplexQp().solve(products_(near, near), Vector::Zero(alpha.size()), alpha);
    const auto values = values_(Eigen::all, near);
    return {values * alpha, values.cwiseAbs() * alpha};
  }

  /// Projects x on the half-spaces, by way of a sum of them, which holds the zeros however
  /// roughly it is computed.
  [[nodiscard]] Vector project(const Vector& x) const {
    const Index size = values_.cols();
    const Vector factors = products_.diagonal().cwiseSqrt().cwiseMax(1e-150).cwiseInverse();
    const Vector depths =
        factors.cwiseProduct(
            (-(points_.colwise() - x)).cwiseProduct(values_).colwise().sum().transpose()) -
        100 * epsilon * points_.colwise().norm().transpose();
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

 private:
  Index memory_;
  Index added_ = 0;
  Matrix points_, values_, products_;
  Monitor& monitor_;
};

}  // namespace

Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor) {
  Values values(x.size(), monitor);
  const double first_radius = x.isZero(0) ? 1 : 0.3 * x.norm();
  double radius = first_radius;
  double longest_radius = radius;
  double largest_terms = 0;
  double last_move = infinity;
  int bad_values = 0;

  for (auto here = search.sample(x); here; here = search.sample(x)) {
    if (search.accepts(*here, last_move)) return Status::solved;
    monitor.record(x, here->s.norm(), {.stationarity = max_norm(here->s), .feasibility = 0});
    values.add(*here);

    for (Index null_steps = 0;; ++null_steps) {
      monitor.before_step();
      const auto [mean, terms] = values.shortest_mean(x, radius);
      if (search.accepts_mean({x, mean, 0}, terms, radius)) return Status::solved;
      if (radius < 1e-6 * search.resolution(x)) return Status::stalled;
      // Across a jump the terms do not shrink with the radius, so the mean must.
      largest_terms = std::max(largest_terms, terms.norm());
      const double scale = std::min(terms.norm(), largest_terms * radius / longest_radius);
      const double enough = std::max(short_mean * scale, 1e-5 * terms.norm());
      if (mean.norm() <= enough || null_steps >= values.memory() / 2) {
        radius *= 0.5;
        null_steps = 0;
        values.add(*here);
        continue;
      }

      const auto trial = search.sample(x - radius * mean.normalized());
      if (!trial) {
        if (++bad_values == most_bad_values) return Status::evaluation_failed;
        radius *= 0.1;
        continue;
      }
      if (search.accepts(*trial, radius)) return Status::solved;
      values.add(*trial);
      if (trial->s.dot(mean) < serious_agreement * mean.squaredNorm()) continue;

      const Vector next = values.project(x);
      last_move = (next - x).norm();
      if (null_steps <= 1) radius = std::min(2 * radius, 10 * (next.norm() + first_radius));
      longest_radius = std::max(longest_radius, radius);
      x = next;
      bad_values = 0;
      if (!search.step_to(x, mean)) return Status::infeasible;
      break;
    }
  }
  return Status::evaluation_failed;
}

}  // namespace talweg::detail
