#include "nonsmooth/proximal_master.hpp"

#include <cassert>

namespace talweg::detail {
namespace {

// The most pieces of the piecewise quadratic dual that one solve visits.
constexpr int max_pieces = 50;

}  // namespace

ProximalMaster::ProximalMaster(const Bundle& bundle, std::optional<SubgradientMetric> metric)
    : metric_(std::move(metric)), is_free_(Vector::Ones(bundle.subgradients().rows())) {}

Candidate ProximalMaster::solve(Bundle& bundle, double t) {
  assert(bundle.subgradients().rows() == is_free_.size() && bundle.weights.size() == bundle.size());
  if (metric_) return solve_in_metric(bundle, t);
  update_gram_matrix(bundle);
  return solve_dual(bundle, t, bundle.linearization_errors(), bundle.step_lb(), bundle.step_ub(),
                    bundle.weights);
}

std::optional<Vector> ProximalMaster::steps(double t) const {
  if (!metric_) return Vector::Constant(is_free_.size(), t);
  if (!metric_->is_diagonal()) return std::nullopt;
  return t * metric_->scales().cwiseAbs2();
}

Candidate ProximalMaster::solve_in_metric(Bundle& bundle, double t) {
  const Vector low = bundle.step_lb();
  const Vector high = bundle.step_ub();
  while (true) {
    update_gram_matrix(bundle);
    Vector weights = bundle.weights.cwiseProduct(lengths_);
    Candidate candidate = solve_dual(
        bundle, t, bundle.linearization_errors().cwiseQuotient(lengths_),
        metric_->scaled_bound(low, -infinity), metric_->scaled_bound(high, infinity), weights);
    bundle.weights = weights.cwiseQuotient(lengths_);
    candidate.step = metric_->step(candidate.step);
    candidate.bound_multipliers.array() /= metric_->scales().array();
    candidate.aggregate = bundle.aggregate(bundle.weights) + candidate.bound_multipliers;
    // The rotated block has no bounds, so a variable that crosses one must leave it.
    const auto step = candidate.step.array();
    if (!metric_->exclude(step < low.array() || step > high.array())) return candidate;
    versions_.clear();
  }
}

Candidate ProximalMaster::solve_dual(const Bundle& bundle, double t, const Vector& errors,
                                     const Vector& low, const Vector& high, Vector& weights) {
  qp_.set_first_cut(bundle.first_cut());
  const auto aggregate = [&](const Vector& alpha) {
    return metric_ ? Vector(subgradients(bundle) * alpha) : bundle.aggregate(alpha);
  };
  const auto step_for = [&](const Vector& s) {
    return Vector((-t * s).cwiseMax(low).cwiseMin(high));
  };
  const bool has_bounds = low.maxCoeff() > -infinity || high.minCoeff() < infinity;

  if (!has_bounds) qp_.solve(K_, errors / t, weights);
  Vector sum = aggregate(weights);
  for (int piece = 0; has_bounds && piece < max_pieces; ++piece) {
    const Vector step = step_for(sum);
    set_clipped(bundle, step.array() != -t * sum.array());
    const Vector clipped_step = step.array() * (1 - is_free_.array());
    Vector target = weights;
    qp_.solve(K_, (errors - subgradients(bundle).transpose() * clipped_step) / t, target);
    const Vector target_sum = aggregate(target);
    const Vector assumed = clipped_step - t * target_sum.cwiseProduct(is_free_);
    const bool is_same_piece = max_norm(step_for(target_sum) - assumed) <= 1e-9 * max_norm(assumed);

    // The dual is convex, so bisection on its slope finds its minimum on the segment to `target`.
    const double rise = errors.dot(target - weights);
    const auto slope_at = [&](double fraction) {
      return rise - step_for(sum + fraction * (target_sum - sum)).dot(target_sum - sum);
    };
    double fraction = 1;
    if (!is_same_piece && slope_at(1) > 0) {
      double below = 0;
      for (int i = 0; i < 80 && fraction - below > 0.02 * fraction; ++i) {
        const double middle = 0.5 * (below + fraction);
        (slope_at(middle) > 0 ? fraction : below) = middle;
      }
    }
    weights = fraction == 1 ? target : weights + fraction * (target - weights);
    sum += fraction * (target_sum - sum);
    if (is_same_piece || fraction < 1e-20) break;
  }

  Candidate candidate{.step = step_for(sum), .aggregate = {}, .bound_multipliers = {}};
  candidate.bound_multipliers =
      (candidate.step.array() == -t * sum.array()).select(0.0, -candidate.step / t - sum);
  candidate.aggregate = sum + candidate.bound_multipliers;
  candidate.aggregate_error = weights.dot(errors) + candidate.bound_multipliers.dot(candidate.step);
  candidate.predicted_decrease = candidate.aggregate_error + t * candidate.aggregate.squaredNorm();
  return candidate;
}

void ProximalMaster::update_gram_matrix(const Bundle& bundle) {
  const Index size = bundle.size();
  if (K_.rows() < size) K_.conservativeResize(size + size / 5 + 32, size + size / 5 + 32);
  versions_.resize(size, -1);
  if (metric_) scale_new_subgradients(bundle);
  for (Index i = 0; i < size; ++i) {
    if (std::exchange(versions_[i], bundle.version(i)) == bundle.version(i)) continue;
    const Vector products = subgradients(bundle).transpose() *
                            subgradients(bundle).col(i).cwiseProduct(is_free_).eval();
    K_.col(i).head(size) = products;
    K_.row(i).head(size) = products;
    qp_.invalidate(i);
  }
}

void ProximalMaster::scale_new_subgradients(const Bundle& bundle) {
  scaled_subgradients_.conservativeResize(is_free_.size(), bundle.size());
  lengths_.conservativeResize(bundle.size());
  for (Index i = 0; i < bundle.size(); ++i) {
    if (versions_[i] == bundle.version(i)) continue;
    const Vector subgradient = metric_->scaled_subgradient(bundle.subgradients().col(i));
    lengths_[i] = i < bundle.first_cut() && subgradient.norm() > 0 ? subgradient.norm() : 1;
    scaled_subgradients_.col(i) = subgradient / lengths_[i];
  }
}

void ProximalMaster::set_clipped(const Bundle& bundle, const Mask& is_clipped) {
  const Index size = bundle.size();
  auto K = K_.topLeftCorner(size, size);
  std::vector<Index> freed;
  std::vector<Index> clipped;
  for (Index j = 0; j < is_free_.size(); ++j) {
    if (is_clipped[j] == (is_free_[j] == 0)) continue;
    is_free_[j] = is_clipped[j] ? 0 : 1;
    (is_clipped[j] ? clipped : freed).push_back(j);
  }
  const Index changes = std::ssize(freed) + std::ssize(clipped);
  if (changes == 0) return;
  Matrix entries = subgradients(bundle)(freed, Eigen::indexing::all);
  K.noalias() += entries.transpose() * entries;
  const Vector largest = K.diagonal();
  entries = subgradients(bundle)(clipped, Eigen::indexing::all);
  K.noalias() -= entries.transpose() * entries;
  qp_.reset();
  // Downdating leaves a rounding error that may swamp what is left of a product. So recompute those
  // that fell a hundredfold, and now and then all.
  changes_ += changes;
  const bool is_stale = changes_ > is_free_.size() + 100;
  if (is_stale) changes_ = 0;
  for (Index i = 0; i < size; ++i) {
    if (is_stale || K(i, i) < 0.01 * largest[i]) versions_[i] = -1;
  }
  update_gram_matrix(bundle);
}

}  // namespace talweg::detail
