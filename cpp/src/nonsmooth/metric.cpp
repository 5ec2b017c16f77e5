#include "nonsmooth/metric.hpp"

#include "linalg/dense/pivoted_qr.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {
namespace {

// Below this fraction of the largest slope, one along an axis is taken for rounding.
constexpr double min_pivot = 1e-12;

}  // namespace

Metric::Metric(const Matrix& slopes, const Mask& held) {
  const Eigen::ArrayXd steepest = slopes.cwiseAbs().rowwise().maxCoeff();
  const Vector sizes = (steepest.square() > 0).select(steepest, typical_size(steepest));
  units_ = sizes.cwiseInverse().unaryExpr(&power_of_two_below);
  if (slopes.rows() > max_block_size) return;
  slopes_ = units_.asDiagonal() * slopes;
  list_true(!held, block_);
  factor();
}

void Metric::factor() {
  const Index size = std::ssize(block_);
  axes_.setIdentity(size, size);
  if (size == 0) return;
  PivotedQr qr;
  qr.factor(slopes_(block_, Eigen::all), min_pivot);
  axes_.applyOnTheLeft(qr.Q());
  // No slope has a larger component along an axis than its pivot.
  for (Index k = 0; k < qr.rank(); ++k) axes_.col(k) /= std::abs(qr.packed()(k, k));
}

bool Metric::hold(const Mask& held) {
  if (std::erase_if(block_, [&](Index j) { return held[j]; }) == 0) return false;
  factor();
  return true;
}

Vector Metric::scaled_slope(const Vector& slope) const {
  Vector scaled = slope.cwiseProduct(units_);
  const Vector rotated = axes_.transpose() * Vector(scaled(block_));
  scaled(block_) = rotated;
  return scaled;
}

Vector Metric::step(const Vector& scaled_step) const {
  Vector step = scaled_step;
  const Vector rotated = axes_ * Vector(scaled_step(block_));
  step(block_) = rotated;
  return step.cwiseProduct(units_);
}

Vector Metric::scaled_bound(const Vector& bound, double none) const {
  Vector scaled = bound.cwiseQuotient(units_);
  scaled(block_).setConstant(none);
  return scaled;
}

}  // namespace talweg::detail
