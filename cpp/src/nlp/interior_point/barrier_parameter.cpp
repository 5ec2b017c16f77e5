#include "nlp/interior_point/barrier_parameter.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace talweg::detail {
namespace {

constexpr double min_mu = 1e-20;
// An error below this is rounding, and the free mode chooses no smaller μ.
constexpr double rounding_mu = 1e-11;
// A μ with which the termination test holds.
constexpr double min_warm_mu = 1e-9;
// The least μ, over the square of a residual.
constexpr double mu_per_square = 1e-2;
// The range of σ = μ/mean(z·distance), and the largest μ over the first mean.
constexpr double min_centering = 1e-6, max_centering = 100;
constexpr double max_mu_growth = 1e3;
constexpr int golden_section_steps = 7;

/// For each finite bound, the relative change of its distance or its multiplier along the step
/// affine + σ·(centred − affine).
struct RelativeChanges {
  explicit RelativeChanges(Index count) : affine(count), centering(count) {}

  void set(Index k, double value, double affine_step, double centred_step) {
    affine[k] = affine_step / value;
    centering[k] = (centred_step - affine_step) / value;
  }
  [[nodiscard]] auto at(double sigma) const { return affine + sigma * centering; }
  [[nodiscard]] double longest_step(double sigma, double tau) const {
    return tau / std::max(-at(sigma).minCoeff(), tau);
  }

  Eigen::ArrayXd affine, centering;
};

double golden_section(const auto& function, double low, double high) {
  double best = high - (high - low) / std::numbers::phi;
  double least = function(best);
  for (int step = 0; step < golden_section_steps; ++step) {
    const double other = low + high - best;
    const double value = function(other);
    const double worse = value < least ? std::exchange(best, other) : other;
    least = std::min(least, value);
    (worse < best ? low : high) = worse;
  }
  return best;
}

double mean_square(const Vector& v) {
  return v.squaredNorm() / double(std::max<Index>(v.size(), 1));
}

}  // namespace

BarrierParameter::BarrierParameter(const BarrierProblem& problem, BarrierStrategy strategy)
    : problem_(problem),
      mu_(strategy.first_mu),
      is_adaptive_(strategy.is_adaptive && problem.barrier_terms() > 0) {}

void BarrierParameter::fit_to_residual(double residual) {
  mu_ = std::clamp(mu_per_square * residual * residual, min_warm_mu, mu_per_square);
}

bool BarrierParameter::update(const BarrierPoint& at, double f, const Vector& r,
                              const Vector& dual) {
  violation_ = max_norm(r);
  mean_square_r_ = mean_square(r);
  mean_square_dual_ = mean_square(dual);
  // The scaling s_d of Wächter and Biegler: the dual residual grows with the multipliers.
  const double mean =
      (at.y.lpNorm<1>() + at.lower_z.sum() + at.upper_z.sum()) / double(at.v.size());
  const double dual_scale = std::max(1.0, mean / 100);
  const double residual = std::max(max_norm(dual) / dual_scale, violation_);
  const auto measure_error = [&](double mu) {
    return error_ = std::max(residual, problem_.complementarity(at, mu) / dual_scale);
  };

  const double mu_before = mu_;
  // Only the monotone mode goes below the floor, and a return to the free one would undo that.
  if (is_adaptive_ && mu_ <= 2 * rounding_mu && measure_error(mu_) <= 1e3 * rounding_mu) {
    is_adaptive_ = false;
    if (is_free_) turn_monotone(at);
  }
  if (is_adaptive_ && !std::exchange(stays_monotone_, false)) {
    const FilterPair now{r.lpNorm<1>(), f};
    const double margin = 1e-5 * std::min(1.0, measure_error(0));
    if (progress_.admits({now.theta + margin, now.phi + margin})) {
      progress_.add(now);
      is_free_ = true;
      return false;
    }
    if (is_free_) turn_monotone(at);
    stays_monotone_ = false;
  }
  // Near rounding μ falls at most once an iteration, until the termination test holds.
  while (measure_error(mu_) <= std::max(10 * mu_, rounding_mu) && decrease() &&
         mu_ > 10 * rounding_mu) {
  }
  return mu_ != mu_before;
}

void BarrierParameter::choose(const BarrierPoint& at, const BarrierPoint& affine,
                              BarrierPoint& step) {
  RelativeChanges gaps(problem_.barrier_terms());
  RelativeChanges z(problem_.barrier_terms());
  Eigen::ArrayXd products(problem_.barrier_terms());
  Index k = 0;
  const auto gather = [&](const auto& distances, double sign, Vector BarrierPoint::* multipliers) {
    for (Index j = 0; j < at.v.size(); ++j) {
      const double distance = distances[j];
      if (distance == infinity) continue;
      gaps.set(k, distance, sign * affine.v[j], sign * step.v[j]);
      z.set(k, (at.*multipliers)[j], (affine.*multipliers)[j], (step.*multipliers)[j]);
      products[k++] = distance * (at.*multipliers)[j];
    }
  };
  gather(problem_.above_lower(at.v), 1, &BarrierPoint::lower_z);
  gather(problem_.below_upper(at.v), -1, &BarrierPoint::upper_z);
  const double mean = products.mean();

  // The quality function: the mean squares of the residuals after the longest step, to first order.
  const auto quality = [&](double log_sigma) {
    const double sigma = std::exp(log_sigma);
    const double tau = fraction_to_boundary(sigma * mean);
    const double primal = gaps.longest_step(sigma, tau);
    const double dual = z.longest_step(sigma, tau);
    return (1 - dual) * (1 - dual) * mean_square_dual_ +
           (1 - primal) * (1 - primal) * mean_square_r_ +
           (products * (1 + primal * gaps.at(sigma)) * (1 + dual * z.at(sigma))).square().mean();
  };

  if (max_mu_ == infinity) max_mu_ = max_mu_growth * mean;
  const double for_violation =
      std::min(mean, mu_per_square * violation_ * std::min(violation_, 1.0));
  const double low = std::log(std::max({rounding_mu, min_centering * mean, for_violation}) / mean);
  const double high = std::max(low, std::log(std::min(max_mu_ / mean, max_centering)));
  // The function need not be unimodal. Its slope at σ = 1 picks a side.
  const bool falls = low < 0 && (high <= 0 || quality(-0.01) <= quality(0));
  const double sigma = std::exp(falls ? golden_section(quality, low, std::min(high, 0.0))
                                      : golden_section(quality, std::max(low, 0.0), high));

  mu_ = sigma * mean;
  for (const auto part :
       {&BarrierPoint::v, &BarrierPoint::y, &BarrierPoint::lower_z, &BarrierPoint::upper_z})
    step.*part = affine.*part + sigma * (step.*part - affine.*part);
}

void BarrierParameter::turn_monotone(const BarrierPoint& at) {
  is_free_ = false;
  stays_monotone_ = true;
  mu_ = std::max(std::min(0.8 * problem_.mean_complementarity(at), max_mu_), rounding_mu);
}

bool BarrierParameter::decrease() {
  if (mu_ <= min_mu) return false;
  mu_ = std::max(std::min(0.2 * mu_, std::pow(mu_, 1.5)), 1e-3 * mu_);
  return true;
}

}  // namespace talweg::detail
