/// The acceptance test of a filter line search. A trial must improve either the infeasibility θ or
/// the objective φ, on the iterate and on each pair in the filter. A step that mainly promises a
/// lower φ from a nearly feasible point must deliver that, by Armijo's test.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "nlp/globalization/armijo.hpp"

namespace talweg::detail {

struct Merits {
  double theta;
  double phi;
};

class Filter {
 public:
  explicit Filter(double first_theta)
      : small_theta_(1e-4 * std::max(1.0, first_theta)),
        largest_theta_(1e4 * std::max(1.0, first_theta)) {}

  void clear() { pairs_.clear(); }
  void add(Merits at) { pairs_.push_back(with_margin(at)); }

  [[nodiscard]] bool admits(Merits trial) const {
    const auto is_passed = [&](Merits pair) {
      return trial.theta <= pair.theta || trial.phi <= pair.phi;
    };
    return trial.theta <= largest_theta_ && std::ranges::all_of(pairs_, is_passed);
  }

  /// Judges the step `alpha` along a direction in which φ has the given `slope`. If it accepts a
  /// step for the sake of θ, `at` joins the filter.
  bool accept(Merits at, Merits trial, double alpha, double slope, Merits noise) {
    const Merits forgiven{std::max(trial.theta - noise.theta, 0.0), trial.phi - noise.phi};
    if (!admits(forgiven)) return false;
    const bool seeks_phi =
        slope < 0 && alpha * std::pow(-slope, phi_power) >
                         std::pow(std::max(at.theta - noise.theta, 0.0), theta_power);
    const bool descends = is_sufficient_decrease(forgiven.phi - at.phi, alpha, slope, 0);
    const Merits goal = with_margin(at);
    if (seeks_phi && at.theta <= small_theta_) return descends;
    if ((forgiven.theta > goal.theta || at.theta == 0) && forgiven.phi > goal.phi) return false;
    // φ may rise for the sake of θ, but not by orders of magnitude.
    if (trial.phi - at.phi > 1e5 * std::max(10.0, std::abs(at.phi))) return false;
    if (!seeks_phi || !descends) add(at);
    return true;
  }

  /// Below this step no trial can be accepted, to first order.
  [[nodiscard]] double min_alpha(Merits at, double slope) const {
    double alpha = theta_margin;
    if (slope < 0) alpha = std::min(alpha, phi_margin * at.theta / -slope);
    if (slope < 0 && at.theta <= small_theta_)
      alpha = std::min(alpha, std::pow(at.theta, theta_power) / std::pow(-slope, phi_power));
    return std::max(0.05 * alpha, 1e-14);
  }

 private:
  static constexpr double theta_margin = 1e-5;
  static constexpr double phi_margin = 1e-8;
  // The switching condition: a step seeks a lower φ if α(−slope)^phi_power > θ^theta_power.
  static constexpr double phi_power = 2.3;
  static constexpr double theta_power = 1.1;

  static Merits with_margin(Merits at) {
    return {(1 - theta_margin) * at.theta, at.phi - phi_margin * at.theta};
  }

  double small_theta_;
  double largest_theta_;
  std::vector<Merits> pairs_;
};

}  // namespace talweg::detail
