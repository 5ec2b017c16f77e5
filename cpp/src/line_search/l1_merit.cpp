#include "line_search/l1_merit.hpp"

#include <cmath>
#include <utility>
#include "core/knob.hpp"

namespace talweg::detail {

L1Merit::L1Merit(const Limits& limits)
    : limits_(limits), objective_weight_(1), penalties_(Vector::Zero(limits.m())) {}

L1Merit::L1Merit(const Limits& limits, Vector penalties)
    : limits_(limits), objective_weight_(0), penalties_(std::move(penalties)) {}

void L1Merit::update_penalties(const Point& point, const Vector& multipliers, VectorView prices) {
  const double largest_pull = max_norm(multipliers.cwiseProduct(point.row_slopes()));
  for (Index i = 0; i < limits_.m(); ++i) {
    const double multiplier = std::abs(multipliers[i]);
    double& sigma = penalties_[i];
    if (multiplier >= prices[i]) {
      sigma = prices[i];
      continue;
    }
    const double slope = std::max(point.row_slopes()[i], KNOB(far, 0.1) * std::max(limits_.lower[i] - point.c()[i], 0.0) * 0);
    const double margin = slope > 0 ? KNOB(margin, 0.01) * largest_pull / slope : 0;
    const double needed = KNOB(over, 1.0) * multiplier + std::min(margin, KNOB(mcap, 1e300) * max_norm(multipliers));
    if (sigma < needed) {
      sigma = std::max(1.5 * sigma, needed);
    } else if (sigma >= 1.1 * needed) {
      sigma = 0.5 * (sigma + needed);
      sigma = std::min(sigma, KNOB(fall, 1e300) * needed);
    }
  }
}

double L1Merit::noise(const Point& point, const Vector& multipliers) const {
  double noise = objective_weight_ * point.noise[0];
  for (Index i = 0; i < limits_.m(); ++i) {
    const bool counts = multipliers[i] != 0 || limits_.violation(i, point.c()[i]) > 0;
    if (counts) noise += penalties_[i] * point.row_noise()[i];
  }
  return 2 * noise;
}

}  // namespace talweg::detail
