#include "nonsmooth/proximal_subproblem.hpp"

namespace talweg::detail {
namespace {

constexpr int max_pieces = 50;

}  // namespace

ProximalSubproblem::ProximalSubproblem(const Bundle& bundle, std::optional<Metric> metric)
    : metric_(std::move(metric)), is_free_(Vector::Ones(bundle.slopes().rows())) {}

Candidate ProximalSubproblem::solve(Bundle& bundle, double t) {
  if (metric_) return solve_in_metric(bundle, t);
  update_products(bundle);
  return solve_dual(bundle, t, bundle.offsets(), bundle.lowest_step(), bundle.highest_step(),
                    bundle.weights);
}

Candidate ProximalSubproblem::solve_in_metric(Bundle& bundle, double t) {
  const Vector low = bundle.lowest_step();
  const Vector high = bundle.highest_step();
  while (true) {
    update_products(bundle);
    Vector weights = bundle.weights.cwiseProduct(lengths_);
    Candidate candidate = solve_dual(bundle, t, bundle.offsets().cwiseQuotient(lengths_),
                                     metric_->scaled_bound(low, -infinity),
                                     metric_->scaled_bound(high, infinity), weights);
    bundle.weights = weights.cwiseQuotient(lengths_);
    candidate.step = metric_->step(candidate.step);
    candidate.bound_multipliers.array() /= metric_->units().array();
    candidate.aggregate = bundle.aggregate(bundle.weights) + candidate.bound_multipliers;
    // The block knows no bounds, so a variable that crosses one must leave it.
    const auto step = candidate.step.array();
    if (!metric_->hold(step < low.array() || step > high.array())) return candidate;
    versions_.clear();
  }
}

Candidate ProximalSubproblem::solve_dual(const Bundle& bundle, double t, const Vector& offsets,
                                         const Vector& low, const Vector& high, Vector& weights) {
  qp_.set_first_cut(bundle.first_cut());
  const auto aggregate = [&](const Vector& alpha) {
    return metric_ ? Vector(slopes(bundle) * alpha) : bundle.aggregate(alpha);
  };
  const auto step_for = [&](const Vector& s) {
    return Vector((-t * s).cwiseMax(low).cwiseMin(high));
  };
  const bool has_bounds = low.maxCoeff() > -infinity || high.minCoeff() < infinity;

  if (!has_bounds) qp_.solve(K_, offsets / t, weights);
  Vector sum = aggregate(weights);
  for (int piece = 0; has_bounds && piece < max_pieces; ++piece) {
    const Vector step = step_for(sum);
    set_clipped(bundle, step.array() != -t * sum.array());
    const Vector held = step.array() * (1 - is_free_.array());
    Vector target = weights;
    qp_.solve(K_, (offsets - slopes(bundle).transpose() * held) / t, target);
    const Vector target_sum = aggregate(target);
    const Vector assumed = held - t * target_sum.cwiseProduct(is_free_);
    const bool is_right = max_norm(step_for(target_sum) - assumed) <= 1e-9 * max_norm(assumed);

    // The dual is convex, so bisection on its slope finds the best point on the way.
    const double rise = offsets.dot(target - weights);
    const auto slope_at = [&](double share) {
      return rise - step_for(sum + share * (target_sum - sum)).dot(target_sum - sum);
    };
    double share = 1;
    if (!is_right && slope_at(1) > 0) {
      double below = 0;
      for (int i = 0; i < 80 && share - below > 0.02 * share; ++i) {
        const double middle = 0.5 * (below + share);
        (slope_at(middle) > 0 ? share : below) = middle;
      }
    }
    weights = share == 1 ? target : weights + share * (target - weights);
    sum += share * (target_sum - sum);
    if (is_right || share < 1e-20) break;
  }

  Candidate candidate{.step = step_for(sum), .aggregate = {}, .bound_multipliers = {}};
  candidate.bound_multipliers =
      (candidate.step.array() == -t * sum.array()).select(0.0, -candidate.step / t - sum);
  candidate.aggregate = sum + candidate.bound_multipliers;
  candidate.error = weights.dot(offsets) + candidate.bound_multipliers.dot(candidate.step);
  candidate.decrease = candidate.error + t * candidate.aggregate.squaredNorm();
  return candidate;
}

void ProximalSubproblem::update_products(const Bundle& bundle) {
  const Index size = bundle.size();
  if (K_.rows() < size) K_.conservativeResize(2 * size, 2 * size);
  versions_.resize(size, -1);
  if (metric_) scale_new_slopes(bundle);
  for (Index i = 0; i < size; ++i) {
    if (std::exchange(versions_[i], bundle.version(i)) == bundle.version(i)) continue;
    const Vector products =
        slopes(bundle).transpose() * slopes(bundle).col(i).cwiseProduct(is_free_).eval();
    K_.col(i).head(size) = products;
    K_.row(i).head(size) = products;
    qp_.forget(i);
  }
}

void ProximalSubproblem::scale_new_slopes(const Bundle& bundle) {
  scaled_slopes_.conservativeResize(is_free_.size(), bundle.size());
  lengths_.conservativeResize(bundle.size());
  for (Index i = 0; i < bundle.size(); ++i) {
    if (versions_[i] == bundle.version(i)) continue;
    const Vector slope = metric_->scaled_slope(bundle.slopes().col(i));
    lengths_[i] = i < bundle.first_cut() && slope.norm() > 0 ? slope.norm() : 1;
    scaled_slopes_.col(i) = slope / lengths_[i];
  }
}

void ProximalSubproblem::set_clipped(const Bundle& bundle, const Mask& is_clipped) {
  const Index size = bundle.size();
  auto K = K_.topLeftCorner(size, size);
  Vector largest = K.diagonal();
  Index changes = 0;
  for (Index j = 0; j < is_free_.size(); ++j) {
    if (is_clipped[j] == (is_free_[j] == 0)) continue;
    is_free_[j] = is_clipped[j] ? 0 : 1;
    const Vector entries = slopes(bundle).row(j);
    K.noalias() += (is_clipped[j] ? -1 : 1) * entries * entries.transpose();
    largest = largest.cwiseMax(K.diagonal());
    ++changes;
  }
  if (changes == 0) return;
  qp_.forget_all();
  // Subtraction leaves rounding behind, which may swamp what is left of a product.
  changes_ += changes;
  const bool is_stale = changes_ > is_free_.size() + 100;
  if (is_stale) changes_ = 0;
  for (Index i = 0; i < size; ++i) {
    if (is_stale || K(i, i) < 0.01 * largest[i]) versions_[i] = -1;
  }
  update_products(bundle);
}

}  // namespace talweg::detail
