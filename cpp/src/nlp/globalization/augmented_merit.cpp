#include "nlp/globalization/augmented_merit.hpp"

#include <algorithm>
#include <cmath>

#include "nlp/scaling/first_step.hpp"

namespace talweg::detail {
namespace {

constexpr double progress_ratio = 1.0001;  // the paper's a₁ and a₃
constexpr double sigma_ratio = 10;         // its a₂, and ‖λ₀‖∞ over the first σ

}  // namespace

void AugmentedMerit::update(const Point& point, const Step& step) {
  if (step.prices.size() == 0) {
    update(point, step.multipliers, kkt_residual(bounds_, point, step.multipliers));
    return;
  }
  mu_.setZero(bounds_.m());
  sigma_ = (step.prices.array() < infinity).select(step.prices, step.multipliers.cwiseAbs());
  reset();
}

void AugmentedMerit::update(const Point& point, const Vector& multipliers, double residual) {
  const double fresh_sigma =
      std::max(max_norm(multipliers) / sigma_ratio, 1e-6 * typical_multiplier(point));
  min_residual_ = min_sigma_ == 0 ? residual : std::min(min_residual_, residual);
  if (min_sigma_ == 0) {
    min_sigma_ = fresh_sigma;
    residual_at_least_sigma_ = residual;
    residual_at_mu_ = infinity;
  } else if (first_alpha_.value_or(1) < 1 &&
             progress_ratio * min_residual_ <= residual_at_least_sigma_) {
    // The iterates converge and yet the unit step was refused, so σ is in the way.
    min_sigma_ /= sigma_ratio;
    residual_at_least_sigma_ = min_residual_;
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

void AugmentedMerit::learn(double alpha) { first_alpha_ = first_alpha_.value_or(alpha); }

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
