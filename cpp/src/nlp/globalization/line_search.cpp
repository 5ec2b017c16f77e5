#include "nlp/globalization/line_search.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>

#include "nlp/globalization/armijo.hpp"

namespace talweg::detail {
namespace {

constexpr int max_bracket_trials = 40;
constexpr double fallback_growth = 10;
constexpr double max_fitted_growth = 100;
// θ: a trial stays this fraction of the bracket away from each end.
constexpr double margin = 0.1;
// Where in the bracket a trial goes when there is nothing to fit.
constexpr double fallback_fraction = 0.3;
// The m₂ of an exact search, at a trial that is the minimizer of a fit.
constexpr double exact_wolfe_fraction = 1e-3;

enum class Length : std::uint8_t { too_short, good, too_long };

class BracketSearch {
 public:
  BracketSearch(Line& line, const SearchRule& rule, double slope, double noise)
      : line_(line), rule_(rule), slope_(slope), noise_(noise), left_{.slope = slope} {}

  std::optional<Trial> run(double t) {
    for (int count = 0; count < max_bracket_trials; ++count) {
      Trial trial{.t = t, .value = line_.value(t)};
      const Length length = judge(trial);
      if (length == Length::good) return trial;
      if (length == Length::too_long) {
        right_ = trial;
      } else {
        before_left_ = std::exchange(left_, trial);
      }
      if (is_exhausted() && count > 1) break;
      t = right_ ? interpolate() : extrapolate(count);
    }
    return best_descent();
  }

 private:
  Length judge(Trial& trial) {
    if (std::isnan(trial.value)) return Length::too_long;
    const double linear = std::min(line_.linear_value(trial.t, slope_), 0.0);
    const bool descends = is_sufficient_decrease(trial.value, 1, linear, noise_);
    switch (rule_.kind) {
      case LineSearch::none:
        return accept(trial);
      case LineSearch::armijo:
        return descends ? accept(trial) : Length::too_long;
      case LineSearch::goldstein:
        if (trial.value > 0.25 * linear + noise_) return Length::too_long;
        return trial.value < 0.75 * linear - noise_ ? Length::too_short : accept(trial);
      default:
        if (descends || rule_.has_cheap_slope) trial.slope = line_.slope();
        if (!descends || std::isnan(trial.slope)) return Length::too_long;
        return test_wolfe_curvature(trial);
    }
  }

  Length accept(Trial& trial) {
    trial.slope = line_.slope();
    return std::isnan(trial.slope) ? Length::too_long : Length::good;
  }

  [[nodiscard]] Length test_wolfe_curvature(const Trial& trial) const {
    double fraction = rule_.wolfe_fraction;
    // CG and BFGS end in n steps on a quadratic only with its exact minimizer, which a fit gives.
    if (rule_.kind == LineSearch::exact) fraction = is_fitted_ ? exact_wolfe_fraction : 1e-12;
    if (trial.slope < fraction * slope_) return Length::too_short;
    // If the decrease is within the noise, only the slope can show that the step is too long.
    const bool is_strong =
        rule_.is_strong_wolfe || rule_.kind == LineSearch::exact || trial.value >= -noise_;
    return is_strong && trial.slope > -fraction * slope_ ? Length::too_long : Length::good;
  }

  /// Where the values differ by noise alone, this is the secant step on the slopes.
  [[nodiscard]] double fit(const Trial& a, const Trial& b) const {
    if (std::isnan(a.slope)) return fit_minimum({.slope = slope_}, b);
    const bool is_noise = std::abs(b.value - a.value) <= 100 * noise_;
    if (!is_noise || !(b.slope > a.slope)) return fit_minimum(a, b);
    return a.t - a.slope * (b.t - a.t) / (b.slope - a.slope);
  }

  double extrapolate(int count) {
    const double fitted = fit(before_left_, left_);
    const double min_growth = count == 0 || is_nearly_exact(left_) ? 1 : 2;
    const double t = fitted > left_.t
                         ? std::clamp(fitted, min_growth * left_.t, max_fitted_growth * left_.t)
                         : fallback_growth * left_.t;
    is_fitted_ = t == fitted;
    return t;
  }

  double interpolate() {
    const double fitted = fit(left_, *right_);
    const double width = right_->t - left_.t;
    const bool is_final_fit = !is_fitted_ && (is_nearly_exact(left_) || is_nearly_exact(*right_));
    const double keep = is_final_fit ? 0 : margin * width;
    const double t = std::isfinite(fitted) ? std::clamp(fitted, left_.t + keep, right_->t - keep)
                                           : left_.t + fallback_fraction * width;
    is_fitted_ = t == fitted || is_final_fit;
    return t;
  }

  [[nodiscard]] bool is_nearly_exact(const Trial& trial) const {
    return rule_.kind == LineSearch::exact &&
           std::abs(trial.slope) <= -exact_wolfe_fraction * slope_;
  }

  /// Whether the bracket is so narrow that q varies over it by less than the noise.
  [[nodiscard]] bool is_exhausted() const {
    if (!right_) return false;
    const double width = right_->t - left_.t;
    const bool is_led_by_slope = right_->slope > 0 && right_->value <= noise_;
    return width <= 1e-6 * right_->t || (!is_led_by_slope && -width * slope_ < 0.1 * noise_);
  }

  /// Falls back on the longest trial that is known to descend.
  std::optional<Trial> best_descent() {
    if (!(left_.value < -noise_)) return std::nullopt;
    Trial trial = left_;
    if (right_) trial.value = line_.value(trial.t);
    if (std::isnan(trial.value) || accept(trial) != Length::good) return std::nullopt;
    return trial;
  }

  Line& line_;
  const SearchRule& rule_;
  double slope_;
  double noise_;
  Trial before_left_, left_;
  std::optional<Trial> right_;
  bool is_fitted_ = false;  // whether the last step is a fit that no safeguard moved
};

}  // namespace

double fit_minimum(const Trial& a, const Trial& b) {
  const double width = b.t - a.t;
  const double mean_slope = (b.value - a.value) / width;
  if (std::isnan(b.slope)) {
    return mean_slope > a.slope ? a.t - 0.5 * width * a.slope / (mean_slope - a.slope)
                                : not_a_number;
  }
  const double p = a.slope + b.slope - 3 * mean_slope;
  const double root = std::copysign(std::sqrt(p * p - a.slope * b.slope), width);
  return a.t + width * (root + p - a.slope) / (2 * root + b.slope - a.slope);
}

std::optional<Trial> search(Line& line, const SearchRule& rule, double first, double slope,
                            double noise) {
  assert(slope < 0 || rule.kind == LineSearch::none);
  return BracketSearch(line, rule, slope, noise).run(first);
}

}  // namespace talweg::detail
