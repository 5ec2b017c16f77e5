/// A bundle method for monotone operators, which needs no resolvent. The aggregate ŝ, the shortest
/// convex combination of the values within ρ of x, gives the trial point x − ρŝ/‖ŝ‖. If the value s
/// there has sᵀŝ ≥ m‖ŝ‖², it separates x from the zeros (a serious step). Otherwise it shortens ŝ
/// (a null step).
///
/// Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), outline it in
/// §11.2.3. Departures:
/// - The test for a serious step does not depend on the scale of T.
/// - ρ takes the place of the line search. It grows after a quick serious step, and shrinks with ŝ.
/// - The step projects on the half-spaces of all values in memory, and not only on the last.

#include <algorithm>
#include <cassert>
#include <vector>

#include "convex/active_set/simplex_qp.hpp"
#include "nonsmooth/monotone/zero_search.hpp"

namespace talweg::detail {
namespace {

// m of the test for a serious step.
constexpr double serious_fraction = 0.3;
// ρ shrinks if ‖ŝ‖ is below this fraction of its terms.
constexpr double short_aggregate = 0.1;
// And if x moves by less than this fraction of ρ, since the trial points then overshoot the zero.
// Along a jump of T the values cancel, and that alone shortens the moves, so it is allowed for.
constexpr double short_move = 1e-3;
constexpr int max_bad_values = 30;

/// The last pairs s ∈ T(y) of a monotone operator.
class ValueBundle {
 public:
  struct Aggregate {
    Vector value;
    Vector terms;  ///< the same combination of the values' magnitudes
  };

  explicit ValueBundle(Index n)
      : memory_(std::min<Index>(2 * n + 20, 200)), points_(n, 0), values_(n, 0) {}

  [[nodiscard]] Index memory() const { return memory_; }

  /// A full bundle drops its oldest pair.
  void add(const ProximalPoint& point) {
    const Index slot = added_++ % memory_;
    if (slot == points_.cols()) {
      points_.conservativeResize(Eigen::NoChange, slot + 1);
      values_.conservativeResize(Eigen::NoChange, slot + 1);
      products_.conservativeResize(slot + 1, slot + 1);
    }
    points_.col(slot) = point.y;
    values_.col(slot) = point.s;
    products_.col(slot) = values_.transpose() * point.s;
    products_.row(slot) = products_.col(slot).transpose().eval();
  }

  /// The shortest convex combination of the values within the radius of x, or else of the nearest.
  [[nodiscard]] Aggregate shortest_aggregate(const Vector& x, double radius) const {
    assert(added_ > 0);
    const Vector distances = (points_.colwise() - x).colwise().norm();
    std::vector<Index> near;
    list_true(distances.array() <= std::max(1.001 * radius, distances.minCoeff()), near);
    Vector alpha = Vector::Unit(std::ssize(near), 0);
    SimplexQp().solve(products_(near, near), Vector::Zero(alpha.size()), alpha);
    const auto values = values_(Eigen::indexing::all, near);
    return {values * alpha, values.cwiseAbs() * alpha};
  }

  /// Projects x on the intersection of the pairs' half-spaces, by way of a nonnegative combination
  /// of them. That holds every zero however roughly its weights are computed.
  [[nodiscard]] Vector project(const Vector& x) const {
    assert(added_ > 0);
    const Index size = values_.cols();
    const Vector factors = products_.diagonal().cwiseSqrt().cwiseMax(1e-150).cwiseInverse();
    // The distance of x beyond each half-space, less its rounding error.
    const Vector depths =
        factors.cwiseProduct(
            (-(points_.colwise() - x)).cwiseProduct(values_).colwise().sum().transpose()) -
        2 * epsilon * points_.colwise().norm().transpose();
    // `SimplexQp` needs a sum of weights that is 1. A last, dummy variable alone makes it up.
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
    // If the normals nearly cancel, rounding is magnified. The deepest half-space alone is then
    // used.
    const double depth = alpha.head(size).dot(depths) / normal.norm();
    if (normal.norm() > 1e-7 * alpha.head(size).sum() && depth > depths[deepest])
      return x - depth * normal.normalized();
    return x - depths[deepest] * factors[deepest] * values_.col(deepest);
  }

 private:
  Index memory_;
  Index added_ = 0;
  Matrix points_, values_;
  Matrix products_;  // sᵢᵀsⱼ
};

/// The sampling radius ρ.
class Radius {
 public:
  explicit Radius(const Vector& x0)
      : first_(x0.isZero(0) ? 1 : 0.3 * x0.norm()), length_(first_), longest_(first_) {}

  [[nodiscard]] double length() const { return length_; }

  /// Whether the values within ρ cancel so far that ŝ gives no direction.
  bool is_too_wide_for(const ValueBundle::Aggregate& aggregate) {
    // Across a jump of T the terms do not shrink with ρ, so the threshold is made to.
    const double terms = aggregate.terms.norm();
    largest_terms_ = std::max(largest_terms_, terms);
    const double scale = std::min(terms, largest_terms_ * length_ / longest_);
    return aggregate.value.norm() <= std::max(short_aggregate * scale, 1e-5 * terms);
  }

  void shrink(double factor) { length_ *= factor; }
  void grow(const Vector& x) {
    length_ = std::min(2 * length_, 10 * (x.norm() + first_));
    longest_ = std::max(longest_, length_);
  }

 private:
  double first_, length_, longest_;
  double largest_terms_ = 0;
};

}  // namespace

Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor) {
  ValueBundle bundle(x.size());
  Radius radius(x);
  double last_move = infinity;

  while (const auto here = search.sample(x)) {
    if (search.accepts(*here, last_move)) return Status::solved;
    search.show(x, here->s);
    bundle.add(*here);

    int bad_values = 0;
    for (Index null_steps = 0;; ++null_steps) {
      monitor.before_step();
      const double rho = radius.length();
      ValueBundle::Aggregate aggregate = bundle.shortest_aggregate(x, rho);
      aggregate.value = search.nearest_element(x, aggregate.value, Vector::Zero(x.size()));
      if (search.accepts_aggregate({x, aggregate.value, 0}, aggregate.terms, rho))
        return Status::solved;
      if (rho < 1e-6 * search.resolution(x)) return Status::stalled;
      if (radius.is_too_wide_for(aggregate) || null_steps >= bundle.memory() / 2) {
        radius.shrink(0.5);
        null_steps = 0;
        bundle.add(*here);  // again, or the null steps would push it out
        continue;
      }

      const auto trial = search.sample_along(x, aggregate.value, aggregate.value.norm() / rho);
      if (!trial) {
        if (++bad_values == max_bad_values) return Status::evaluation_failed;
        radius.shrink(0.1);
        continue;
      }
      if (search.accepts(*trial, rho)) return Status::solved;
      bundle.add(*trial);
      const bool is_null =
          trial->s.dot(aggregate.value) < serious_fraction * aggregate.value.squaredNorm();
      if (is_null) continue;

      const Vector next = search.clipped(bundle.project(x));
      last_move = (next - x).norm();
      x = next;
      const double cancellation = aggregate.value.squaredNorm() / aggregate.terms.squaredNorm();
      if (last_move < short_move * cancellation * rho) {
        radius.shrink(0.5);
      } else if (null_steps <= 1) {
        radius.grow(x);
      }
      if (!search.step_to(x, aggregate.value)) return Status::infeasible;
      break;
    }
  }
  return Status::evaluation_failed;
}

}  // namespace talweg::detail
