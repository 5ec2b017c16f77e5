#include "nlp/globalization/l1_merit.hpp"

#include <cmath>
#include <utility>

namespace talweg::detail {
namespace {

// σᵢ exceeds |λᵢ| by this share of the largest multiplier, converted to the row's units.
constexpr double margin_share = 0.01;
// Halving alone would leave σ too large for many steps after one wild multiplier.
constexpr double max_excess = 3;
// A full step mends a linear row for good, so a high penalty on one holds nothing back.
constexpr double linear_row_boost = 10;

}  // namespace

L1Merit::L1Merit(const Bounds& bounds) : bounds_(bounds), penalties_(Vector::Zero(bounds.m())) {}

L1Merit::L1Merit(const Bounds& bounds, Vector penalties)
    : PenaltyMerit(0), bounds_(bounds), penalties_(std::move(penalties)) {}

void L1Merit::update(const Point& point, const Step& step) {
  const double largest_pull = max_norm(step.multipliers.cwiseProduct(point.row_norms()));
  for (Index i = 0; i < bounds_.m(); ++i) {
    const double multiplier = std::abs(step.multipliers[i]);
    double& sigma = penalties_[i];
    if (step.prices.size() > 0 && multiplier >= step.prices[i]) {
      sigma = step.prices[i];
      continue;
    }
    const double slope = point.row_norms()[i];
    double needed = multiplier + (slope > 0 ? margin_share * largest_pull / slope : 0);
    if (bounds_.is_linear[i] && bounds_.violation(i, point.c()[i]) > 1e3 * point.row_noise()[i])
      needed *= linear_row_boost;
    if (sigma < needed) {
      sigma = std::max(1.5 * sigma, needed);
    } else if (sigma >= 1.1 * needed) {
      sigma = std::min(0.5 * (sigma + needed), max_excess * needed);
    }
  }
}

double L1Merit::noise(const Point& point, const Step& step) const {
  double noise = objective_weight() * point.noise[0];
  for (Index i = 0; i < bounds_.m(); ++i) {
    const bool counts = step.multipliers[i] != 0 || bounds_.violation(i, point.c()[i]) > 0;
    if (counts) noise += penalties_[i] * point.row_noise()[i];
  }
  return 2 * noise;
}

}  // namespace talweg::detail
