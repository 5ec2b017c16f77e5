#include "core/shrunk_variables.hpp"

#include <cmath>

#include "core/variable_units.hpp"
#include "linalg/sizes.hpp"

namespace talweg::detail {
namespace {

// Shares of f. Once a visible change calls for new units, a faint one is enough to get one too.
constexpr double visible_change = 1e-3;
constexpr double faint_change = 1e-8;
// Of a slope, when f is on its way to 0.
constexpr double overwhelming_effect = 1e5;
// Of what f would be without the tiny variables.
constexpr double vanished_share = 1e-8;
// Fitted difference steps cope with a larger variable, so new units would only ease the test.
constexpr double largest_cause_of_stall = 1e-6;
// A probe keeps this share of a variable, since a model may be undefined at 0.
constexpr double nearly_nothing = 1e-9;
// At the bottom of a valley, the slope explains no more than this share of a rise.
constexpr double explained_rise = 0.01;

class TinyVariables : UnitProbe {
 public:
  TinyVariables(const Limits& limits, const Point& point, const Evaluate& evaluate)
      : UnitProbe(limits, point, evaluate),
        is_tiny_(point.x.array().abs() < largest_small_unit * point.size.array()) {}

  /// A variable is its own scale if the Lagrangian bends visibly as it grows by a good part.
  void find_bending(const Arrival& arrival, Vector& units) const {
    const double f_scale =
        std::max(std::abs(point_.f()), std::min(1.0, arrival.objective_terms_at_start));
    const double visible = visible_change * f_scale;
    const Vector steps = growth();
    const Index count = (steps.array() != 0).count();
    if (count == 0 || count > most_probed_units) return;

    const Vector gradient = point_.lagrangian_gradient(arrival.multipliers);
    const auto bend = [&](const Vector& step) {
      const Vector change = change_along(step);
      return std::abs(change[0] + change.tail(limits_.m()).dot(arrival.multipliers) -
                      gradient.dot(step));
    };
    const double largest = arrival.has_passed ? infinity : largest_cause_of_stall;
    const Vector leading = (point_.x.array().abs() < largest).select(steps, 0.0);
    const double possible = gradient.cwiseAbs().dot(leading.cwiseAbs()) +
                            arrival.curvature * leading.cwiseQuotient(point_.size).squaredNorm();
    if (!(possible > visible && bend(leading) > visible)) return;
    for (Index j = 0; j < limits_.n(); ++j) {
      if (steps[j] != 0 && bend(steps[j] * Vector::Unit(limits_.n(), j)) > faint_change * f_scale)
        units[j] = power_of_two_below(std::abs(point_.x[j]));
    }
  }

  /// When f is tiny too, a variable at the bottom of a steep valley gets the valley's width.
  void find_valleys(const Arrival& arrival, Vector& units) const {
    if (is_tiny_.count() > most_probed_units || !hide_a_slope(arrival) || !are_needed()) return;
    for (Index j = 0; j < limits_.n(); ++j) {
      if (!is_tiny_[j] || limits_.is_fixed(j)) continue;
      const double length = small_unit_probe * point_.size[j];
      const double step = std::clamp(room(j), -length, length);
      const double rise = change_along(step * Vector::Unit(limits_.n(), j))[0];
      if (!(std::abs(step * point_.gradient()[j]) < explained_rise * rise)) continue;
      const double width = std::abs(step) * std::sqrt(objective_terms(point_) / rise);
      if (width > least_small_unit && width < largest_small_unit)
        units[j] = power_of_two_below(std::max(width, std::abs(point_.x[j])));
    }
  }

 private:
  /// By uneven shares, since a homogeneous function is straight if all grow alike.
  [[nodiscard]] Vector growth() const {
    const Vector shares = Vector::LinSpaced(limits_.n(), 0.5, 1);
    return (is_tiny_ && point_.x.array().abs() > least_small_unit)
        .select(point_.x.cwiseProduct(shares), 0.0)
        .cwiseMax(limits_.lb - point_.x)
        .cwiseMin(limits_.ub - point_.x);
  }

  /// Whether an ordinary variable has a slope left that is comparable with f.
  [[nodiscard]] bool hide_a_slope(const Arrival& arrival) const {
    const Vector residual =
        point_.lagrangian_gradient(arrival.multipliers) + arrival.bound_multipliers;
    const auto slopes = residual.cwiseAbs().cwiseMin(point_.gradient().cwiseAbs());
    const double effect = is_tiny_.select(0.0, slopes.cwiseProduct(point_.size)).maxCoeff();
    return effect > visible_change * objective_terms(point_) &&
           effect <= overwhelming_effect * std::abs(point_.f());
  }

  /// Whether f tells the tiny variables from 0. It does not if it vanishes without them, has all
  /// but vanished with them, or is the same either way.
  [[nodiscard]] bool are_needed() const {
    const double f = point_.f();
    const double change = change_along(is_tiny_.select((nearly_nothing - 1) * point_.x, 0.0))[0];
    return std::abs(f + change) > 4 * epsilon * std::abs(f) &&
           std::abs(f) > vanished_share * std::abs(change) &&
           std::abs(change) > visible_change * std::abs(f);
  }

  Mask is_tiny_;
};

}  // namespace

Vector find_shrunk_units(const Limits& limits, const Point& point, const Arrival& arrival,
                         const Evaluate& evaluate) {
  const TinyVariables tiny(limits, point, evaluate);
  Vector units = Vector::Ones(limits.n());
  tiny.find_bending(arrival, units);
  if (units.isOnes(0) && arrival.has_passed) tiny.find_valleys(arrival, units);
  return keep_safe_units(limits, std::move(units));
}

}  // namespace talweg::detail
