#include "nonsmooth/proximal_rules.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double max_change = 10;

/// The factor on a step that would reach the bottom of the parabola through its outcome.
double fitted_factor(const Outcome& outcome) {
  return std::clamp(0.5 / std::max(1 - outcome.gain, 1e-3), 1 / max_change, max_change);
}

}  // namespace

void ProximalRule::learn(const Candidate& candidate, const Outcome& outcome) {
  if (is_constant_) return;
  double factor = 1;
  if (outcome.is_serious) {
    streak_ = std::max(streak_ + 1, 1);
    if (outcome.gain >= 0.5 && (streak_ > 1 || outcome.gain > 0.9)) {
      factor = fitted_factor(outcome);
    } else if (streak_ > 4) {
      factor = 2;
    }
    const double reversal = std::min(1 + outcome.inverse_curvature / t_, max_change);
    t_ *= std::max(factor, reversal);
  } else {
    streak_ = std::min(streak_ - 1, -1);
    if (streak_ < -4 && outcome.cut_error > 10) factor = fitted_factor(outcome);
    if (streak_ < -3 && outcome.cut_error > 1) factor = std::min(factor, 0.5);
    // A null step can only lower δ, unless t magnifies the subproblem's rounding beyond it.
    if (candidate.decrease > null_decrease_) factor = std::min(factor, 0.3);
    t_ *= factor;
  }
  null_decrease_ = outcome.is_serious ? infinity : candidate.decrease;
  if (factor != 1) streak_ = outcome.is_serious ? 1 : -1;
}

// Both measures grow with t, the first piecewise linearly.
std::optional<Candidate> TargetRule::propose(Bundle& bundle) {
  Candidate candidate = subproblem_.solve(bundle, t_);
  if (!(target_ > 0)) {
    target_ = candidate.decrease;
    longest_t_ = max_change * t_;
    return candidate;
  }

  double short_t = 0;
  double long_t = infinity;
  for (int i = 0; i < 30; ++i) {
    if (bundle.centre().values.size() == 1)
      lower_bound_ = std::max(lower_bound_, candidate.lower_bound(bundle));
    if (kind_ == Kind::level)
      target_ = std::min(target_, 0.5 * (bundle.centre().f() - lower_bound_));
    const double ratio = measure(candidate) / target_;
    if (!(target_ > 0 && std::abs(ratio - 1) > 0.02)) break;
    if (ratio < 1 && t_ >= longest_t_) {
      // The target is out of reach, or only a very long step meets it.
      if (kind_ == Kind::dual || !(candidate.decrease > 0)) break;
      target_ = std::min(0.5 * target_, candidate.decrease);
      short_t = 0;
      continue;
    }
    (ratio < 1 ? short_t : long_t) = t_;
    const bool is_bracketed = short_t > 0 && long_t < infinity;
    t_ = is_bracketed ? std::sqrt(short_t * long_t)
                      : std::min(t_ * (ratio < 1 ? 3 : 1.0 / 3), longest_t_);
    candidate = subproblem_.solve(bundle, t_);
  }
  return candidate;
}

void TargetRule::learn(const Candidate& candidate, const Outcome& outcome) {
  if (kind_ == Kind::dual) {
    // An error beyond what the step gains is of no use.
    target_ = std::min(target_, 4 * t_ * candidate.aggregate.squaredNorm());
    if (outcome.is_serious) target_ = std::max(target_, outcome.gain * candidate.decrease);
  } else if (outcome.is_serious && outcome.gain > 0.5) {
    target_ *= 2;
  }
  if (outcome.is_serious)
    longest_t_ = std::max(0.5 * longest_t_, max_change * t_ * std::min(1.0, outcome.gain));
  if (outcome.cut_error > 30) longest_t_ *= 0.5;
  t_ = std::min(t_, longest_t_);
}

void TargetRule::stretch(double factor) {
  t_ *= factor;
  target_ = 0;
  lower_bound_ = -infinity;
}

}  // namespace talweg::detail
