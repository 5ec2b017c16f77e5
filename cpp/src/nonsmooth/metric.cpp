#include "nonsmooth/metric.hpp"

#include <cassert>

#include "linalg/dense/decompositions.hpp"

namespace talweg::detail {
namespace {

// A pivot below this fraction of the largest is taken for rounding.
constexpr double min_pivot = 1e-12;

}  // namespace

SubgradientMetric::SubgradientMetric(const Matrix& subgradients, const Mask& excluded) {
  assert(subgradients.cols() > 0 && excluded.size() == subgradients.rows());
  const Eigen::ArrayXd largest = subgradients.cwiseAbs().rowwise().maxCoeff();
  const Vector sizes = (largest.square() > 0).select(largest, typical_size(largest));
  scales_ = sizes.cwiseInverse().unaryExpr(&power_of_two_below);
  if (subgradients.rows() > max_block_size) return;
  subgradients_ = scales_.asDiagonal() * subgradients;
  list_true(!excluded, block_);
  factor();
}

void SubgradientMetric::factor() {
  const Index size = std::ssize(block_);
  axes_.setIdentity(size, size);
  if (size == 0) return;
  PivotedQr qr;
  qr.factor(subgradients_(block_, Eigen::indexing::all), min_pivot);
  axes_.applyOnTheLeft(qr.Q());
  // No subgradient has a larger component along an axis than its pivot.
  for (Index k = 0; k < qr.rank(); ++k) axes_.col(k) /= std::abs(qr.packed()(k, k));
}

bool SubgradientMetric::exclude(const Mask& excluded) {
  if (std::erase_if(block_, [&](Index j) { return excluded[j]; }) == 0) return false;
  factor();
  return true;
}

Vector SubgradientMetric::scaled_subgradient(const Vector& subgradient) const {
  Vector scaled = subgradient.cwiseProduct(scales_);
  const Vector rotated = axes_.transpose() * Vector(scaled(block_));
  scaled(block_) = rotated;
  return scaled;
}

Vector SubgradientMetric::step(const Vector& scaled_step) const {
  Vector step = scaled_step;
  const Vector rotated = axes_ * Vector(scaled_step(block_));
  step(block_) = rotated;
  return step.cwiseProduct(scales_);
}

Vector SubgradientMetric::scaled_bound(const Vector& bound, double none) const {
  Vector scaled = bound.cwiseQuotient(scales_);
  scaled(block_).setConstant(none);
  return scaled;
}

}  // namespace talweg::detail
