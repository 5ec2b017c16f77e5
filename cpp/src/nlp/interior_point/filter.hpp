/// The acceptance test of a filter line search, as in §2.3 of Wächter and Biegler (2006). A trial
/// must improve either the violation θ or the barrier objective φ, on the iterate and on each pair
/// in the filter. If the iterate is nearly feasible and the switching condition holds, so that the
/// step mainly promises a lower φ, Armijo's test on φ replaces the comparison with the iterate.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "nlp/globalization/armijo.hpp"

namespace talweg::detail {

struct FilterPair {
  double theta;
  double phi;
};

class Filter {
 public:
  explicit Filter(double first_theta)
      : small_theta_(1e-4 * std::max(1.0, first_theta)),
        max_theta_(1e4 * std::max(1.0, first_theta)) {}

  void clear() { pairs_.clear(); }
  void add(FilterPair at) { pairs_.push_back(with_margin(at)); }

  [[nodiscard]] bool admits(FilterPair trial) const {
    const auto is_passed = [&](FilterPair pair) {
      return trial.theta <= pair.theta || trial.phi <= pair.phi;
    };
    return trial.theta <= max_theta_ && std::ranges::all_of(pairs_, is_passed);
  }

  /// Judges the step `alpha` along a direction in which φ has the given `slope`. Unless the step
  /// satisfies the switching condition and Armijo's test, accepting it adds `at` to the filter.
  bool accept(FilterPair at, FilterPair trial, double alpha, double slope, FilterPair noise) {
    const FilterPair less_noise{std::max(trial.theta - noise.theta, 0.0), trial.phi - noise.phi};
    if (!admits(less_noise)) return false;
    const bool is_switching =
        slope < 0 && alpha * std::pow(-slope, phi_power) >
                         std::pow(std::max(at.theta - noise.theta, 0.0), theta_power);
    const bool passes_armijo = is_sufficient_decrease(less_noise.phi - at.phi, alpha, slope, 0);
    const FilterPair goal = with_margin(at);
    if (is_switching && at.theta <= small_theta_) return passes_armijo;
    if ((less_noise.theta > goal.theta || at.theta == 0) && less_noise.phi > goal.phi) return false;
    // φ may rise while θ falls, but not by orders of magnitude.
    if (trial.phi - at.phi > 1e5 * std::max(10.0, std::abs(at.phi))) return false;
    if (!is_switching || !passes_armijo) add(at);
    return true;
  }

  /// Below this step no trial can be accepted, to first order.
  [[nodiscard]] double min_alpha(FilterPair at, double slope) const {
    double alpha = theta_margin;
    if (slope < 0) alpha = std::min(alpha, phi_margin * at.theta / -slope);
    if (slope < 0 && at.theta <= small_theta_)
      alpha = std::min(alpha, std::pow(at.theta, theta_power) / std::pow(-slope, phi_power));
    return std::max(0.05 * alpha, 1e-14);
  }

 private:
  static constexpr double theta_margin = 1e-5;
  static constexpr double phi_margin = 1e-8;
  // The switching condition is α(−slope)^phi_power > θ^theta_power.
  static constexpr double phi_power = 2.3;
  static constexpr double theta_power = 1.1;

  static FilterPair with_margin(FilterPair at) {
    return {(1 - theta_margin) * at.theta, at.phi - phi_margin * at.theta};
  }

  double small_theta_;
  double max_theta_;
  std::vector<FilterPair> pairs_;
};

}  // namespace talweg::detail
