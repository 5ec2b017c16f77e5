#include "nlp/globalization/merit.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

#include "nlp/scaling/first_step.hpp"

namespace talweg::detail {
namespace {

// σᵢ ≥ |λᵢ| + margin_fraction·maxₖ(|λₖ|‖∇cₖ‖)/‖∇cᵢ‖, whatever the scaling of the rows.
constexpr double margin_fraction = 0.01;
// Halving alone would leave σ too large for many steps after one huge multiplier.
constexpr double max_excess = 3;
// A full step satisfies a linear row from then on, so a high penalty on one blocks no step.
constexpr double linear_row_boost = 10;

constexpr double progress_ratio = 1.0001;  // Armand and Gilbert's a₁ and a₃
constexpr double sigma_ratio = 10;         // their a₂, and ‖λ₀‖∞ over the first σ

}  // namespace

double kkt_residual(const Bounds& bounds, const Point& point, const Vector& multipliers) {
  const Vector gradient = point.lagrangian_gradient(multipliers);
  Mask free;
  bounds.find_free(point.x, gradient, free);
  return free.select(gradient, 0.0).norm() + bounds.violations(point.c()).sum();
}

L1Merit::L1Merit(const Bounds& bounds) : bounds_(bounds), penalties_(Vector::Zero(bounds.m())) {}

L1Merit::L1Merit(const Bounds& bounds, Vector penalties)
    : PenaltyMerit(0), bounds_(bounds), penalties_(std::move(penalties)) {
  assert(penalties_.size() == bounds.m());
}

void L1Merit::update(const Point& point, const Step& step) {
  assert(step.multipliers.size() == bounds_.m());
  const double largest_term = max_norm(step.multipliers.cwiseProduct(point.row_norms()));
  for (Index i = 0; i < bounds_.m(); ++i) {
    const double multiplier = std::abs(step.multipliers[i]);
    double& sigma = penalties_[i];
    if (step.elastic_penalties.size() > 0 && multiplier >= step.elastic_penalties[i]) {
      sigma = step.elastic_penalties[i];
      continue;
    }
    const double row_norm = point.row_norms()[i];
    double needed = multiplier + (row_norm > 0 ? margin_fraction * largest_term / row_norm : 0);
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

void AugmentedMerit::update(const Point& point, const Step& step) {
  if (step.elastic_penalties.size() == 0) {
    update(point, step.multipliers, kkt_residual(bounds_, point, step.multipliers));
    return;
  }
  mu_.setZero(bounds_.m());
  sigma_ = (step.elastic_penalties.array() < infinity)
               .select(step.elastic_penalties, step.multipliers.cwiseAbs());
  reset();
}

void AugmentedMerit::update(const Point& point, const Vector& multipliers, double residual) {
  const double fresh_sigma =
      std::max(max_norm(multipliers) / sigma_ratio, 1e-6 * typical_multiplier(point));
  min_residual_ = min_sigma_ == 0 ? residual : std::min(min_residual_, residual);
  if (min_sigma_ == 0) {
    min_sigma_ = fresh_sigma;
    residual_at_min_sigma_ = residual;
    residual_at_mu_ = infinity;
  } else if (first_alpha_.value_or(1) < 1 &&
             progress_ratio * min_residual_ <= residual_at_min_sigma_) {
    // The iterates converge and yet the unit step was refused, so σ is too large.
    min_sigma_ /= sigma_ratio;
    residual_at_min_sigma_ = min_residual_;
  }
  first_alpha_.reset();

  if (progress_ratio * residual > residual_at_mu_) {
    raise_penalty(multipliers);
    return;
  }
  mu_ = multipliers;
  min_sigma_ = std::min(min_sigma_, fresh_sigma);
  sigma_.setConstant(bounds_.m(), min_sigma_);
  residual_at_mu_ = residual;
}

void AugmentedMerit::raise_penalty(const Vector& multipliers) {
  const double needed = min_sigma_ + max_norm(multipliers - mu_);
  if (max_norm(sigma_) < needed) sigma_.setConstant(std::max(2 * max_norm(sigma_), needed));
}

double AugmentedMerit::penalty(VectorView c) const {
  double sum = 0;
  for (Index i = 0; i < bounds_.m(); ++i) {
    double slack = std::clamp(c[i], bounds_.lower[i], bounds_.upper[i]);
    if (std::abs(mu_[i]) > sigma_[i]) slack = mu_[i] > 0 ? bounds_.upper[i] : bounds_.lower[i];
    sum += mu_[i] * (c[i] - slack) + sigma_[i] * std::abs(c[i] - slack);
  }
  return sum;
}

double AugmentedMerit::noise(const Point& point, const Step& /*step*/) const {
  return 2 * (point.noise[0] + (mu_.cwiseAbs() + sigma_).dot(point.row_noise()));
}

}  // namespace talweg::detail
