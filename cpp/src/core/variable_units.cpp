#include "core/variable_units.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"
#include "linalg/sizes.hpp"

namespace talweg::detail {
namespace {

constexpr double largest_small_unit = 1e-3;
// Once some variables are small, these are rescaled with them.
constexpr double largest_smallish_unit = 0.1;
constexpr double least_small_unit = 1e-100;
// A step this long is harmless to an ordinary variable, and far beyond the scale of a small one.
constexpr double small_unit_probe = 0.1;
// So many times a tiny x raises f to so many times its magnitude, if that is the scale of x.
constexpr double steep_probe = 1e4;
constexpr double steep_rise = 1e3;

// A variable is idle if a step of its size changes each function by less than this share.
constexpr double idle_share = 1e-6;
constexpr double least_large_unit = 1e4;
constexpr double probe_growth = 100;
constexpr double huge_start = 1e9;

// Of a slope on f, over a step of the size of x. Beyond the second, f is on its way to 0.
constexpr double least_telling_effect = 1e-3;
constexpr double most_telling_effect = 1e5;
constexpr double vanished_share = 1e-8;
// A probe keeps this share of a variable, since a model may be undefined at 0.
constexpr double nearly_nothing = 1e-9;
// At the bottom of a valley, the slope explains no more than this share of a rise.
constexpr double share_of_slope = 0.01;

constexpr Index most_probed_units = 50;

constexpr double outgrown = 1e5;
constexpr double undergrown = 1e-2;

class UnitFinder {
 public:
  UnitFinder(const Limits& limits, const Point& point, const Evaluate& evaluate)
      : limits_(limits), point_(point), evaluate_(evaluate), magnitudes_(point.values.cwiseAbs()) {
    const auto nearest = limits.lower.cwiseAbs().cwiseMin(limits.upper.cwiseAbs()).array();
    magnitudes_.tail(limits.m()).array() += nearest.isFinite().select(nearest, 0.0);
    for_each_slope(
        [&](Index i, Index j, double slope) { magnitudes_[i] += std::abs(slope * point.x[j]); });
  }

  /// A variable's span is how far it must go to change every function that it enters by that
  /// function's whole magnitude.
  void find_small(Vector& units) const {
    if (point_.x.cwiseAbs().minCoeff() >= largest_small_unit) return;
    Vector spans = Vector::Zero(limits_.n());
    for_each_slope([&](Index i, Index j, double slope) {
      spans[j] = std::max(spans[j], magnitudes_[i] / std::abs(slope));
    });
    const Mask is_small = spans.array() > least_small_unit && spans.array() < largest_small_unit;
    if (!is_small.any() || !are_truly_small(is_small)) return;
    const auto is_smallish =
        spans.array() > least_small_unit && spans.array() < largest_smallish_unit;
    units = is_smallish.select(spans.cwiseMin(limits_.unit).unaryExpr(&power_of_two_below), units);
  }

  /// A small variable that starts at the bottom of its valley has no slope to give it away.
  void find_steep(Vector& units) const {
    Vector steps = Vector::Zero(limits_.n());
    for (Index j = 0; j < limits_.n(); ++j) {
      const double length = steep_probe * std::abs(point_.x[j]);
      if (length < small_unit_probe && length > least_small_unit && units[j] == 1)
        steps[j] = std::clamp(room(j), -length, length);
    }
    const auto is_steep = [&](const Vector& step) {
      return change_along(step)[0] > steep_rise * magnitudes_[0];
    };
    const Index count = (steps.array() != 0).count();
    if (count == 0 || count > most_probed_units || magnitudes_[0] == 0 || !is_steep(steps)) return;
    for (Index j = 0; j < limits_.n(); ++j) {
      if (steps[j] != 0 && is_steep(steps[j] * Vector::Unit(limits_.n(), j)))
        units[j] = power_of_two_below(4 * std::abs(point_.x[j]));
    }
  }

  void find_large(Vector& units, bool has_differences) {
    magnitudes_ = magnitudes_.cwiseMax(point_.slopes);
    Vector shares = Vector::Zero(limits_.n());
    for_each_slope([&](Index i, Index j, double slope) {
      shares[j] = std::max(shares[j], std::abs(slope) * point_.size[j] / magnitudes_[i]);
    });
    // Differences round a slight slope to 0.
    const auto is_idle = shares.array() < idle_share &&
                         shares.array() > (has_differences ? -1 : 0) &&
                         (limits_.ub - limits_.lb).array() > least_large_unit * point_.size.array();
    const bool may_probe = is_idle.count() <= most_probed_units;
    for (Index j = 0; j < limits_.n(); ++j) {
      if (point_.size[j] > huge_start) units[j] = power_of_two_below(point_.size[j]);
      const double length = may_probe && is_idle[j] ? straight_length(j) : 0;
      if (length >= least_large_unit * point_.size[j]) units[j] = power_of_two_below(length);
    }
  }

  /// A variable that has shrunk to the bottom of a steep valley gets the valley's width.
  void find_shrunk(Vector& units) const {
    const Mask is_tiny = point_.x.array().abs() < largest_small_unit * point_.size.array();
    if (!is_tiny.any() || is_tiny.count() > most_probed_units || !are_needed(is_tiny)) return;
    for (Index j = 0; j < limits_.n(); ++j) {
      if (!is_tiny[j] || limits_.is_fixed(j)) continue;
      const double length = small_unit_probe * point_.size[j];
      const double step = std::clamp(room(j), -length, length);
      const double rise = change_along(step * Vector::Unit(limits_.n(), j))[0];
      if (!(std::abs(step * point_.gradient()[j]) < share_of_slope * rise)) continue;
      const double width = std::abs(step) * std::sqrt(magnitudes_[0] / rise);
      if (width > least_small_unit && width < largest_small_unit)
        units[j] = power_of_two_below(std::max(width, std::abs(point_.x[j])));
    }
  }

 private:
  /// Calls visit(function, variable, derivative) for each derivative that is not 0.
  template <class Visit>
  void for_each_slope(const Visit& visit) const {
    for (Index i = 0; i < point_.derivatives.rows(); ++i) {
      for (Index j = 0; j < limits_.n(); ++j) {
        if (point_.derivatives(i, j) != 0) visit(i, j, point_.derivatives(i, j));
      }
    }
    if (!point_.is_sparse()) return;
    for_each_entry(point_.sparse_rows.sparse, [&](Index j, Index i, double entry) {
      if (entry != 0) visit(1 + i, j, entry);
    });
  }

  /// The signed distance to the farther bound.
  [[nodiscard]] double room(Index j) const {
    const double up = limits_.ub[j] - point_.x[j];
    const double down = point_.x[j] - limits_.lb[j];
    return up >= down ? up : -down;
  }

  [[nodiscard]] Vector change_along(const Vector& step) const {
    Vector values = point_.values;
    evaluate_((point_.x + step).cwiseMax(limits_.lb).cwiseMin(limits_.ub), values);
    return values - point_.values;
  }

  /// Near the origin, a function without a constant term makes all its variables look small. So it
  /// must also have a term in an ordinary variable, or bend within a short step.
  [[nodiscard]] bool are_truly_small(const Mask& is_small) const {
    Vector step = Vector::Zero(limits_.n());
    for (Index j = 0; j < limits_.n(); ++j) {
      if (is_small[j]) step[j] = std::clamp(room(j), -small_unit_probe, small_unit_probe);
    }
    if (max_norm(step) < largest_small_unit) return true;

    Eigen::ArrayXd ordinary_terms = Eigen::ArrayXd::Zero(magnitudes_.size());
    Eigen::ArrayXd expected = ordinary_terms;
    Eigen::ArrayXd expected_terms = ordinary_terms;
    for_each_slope([&](Index i, Index j, double slope) {
      if (std::abs(point_.x[j]) >= largest_small_unit)
        ordinary_terms[i] += std::abs(slope * point_.x[j]);
      expected[i] += slope * step[j];
      expected_terms[i] += std::abs(slope * step[j]);
    });
    const Mask is_entered = expected_terms > 0;
    if ((is_entered && ordinary_terms > 1e-3 * magnitudes_.array()).any()) return true;
    const Eigen::ArrayXd surprise = (change_along(step).array() - expected).abs();
    return !(surprise <= 0.5 * expected_terms || !is_entered).all();
  }

  /// Whether f tells these variables from 0. It does not if it vanishes without them, has all but
  /// vanished with them, or is the same either way.
  [[nodiscard]] bool are_needed(const Mask& is_tiny) const {
    const double f = point_.f();
    const double change = change_along(is_tiny.select((nearly_nothing - 1) * point_.x, 0.0))[0];
    return std::abs(f + change) > 4 * epsilon * std::abs(f) &&
           std::abs(f) > vanished_share * std::abs(change) &&
           std::abs(change) > least_telling_effect * std::abs(f);
  }

  /// The longest of some ever longer steps in one variable, over which the functions change in
  /// proportion. It ends once they have changed visibly.
  [[nodiscard]] double straight_length(Index j) const {
    const auto shares_at = [&](double length) {
      const Vector step = std::copysign(length, room(j)) * Vector::Unit(limits_.n(), j);
      return Vector(change_along(step).array() / (magnitudes_.array() + 1e-300));
    };
    double length = 0.1 * point_.size[j];
    Vector shares = shares_at(length);
    if (!(max_norm(shares) < idle_share)) return 0;
    while (max_norm(shares) > 0 && max_norm(shares) < 1e-3 &&
           probe_growth * length <= std::abs(room(j))) {
      const Vector expected = probe_growth * shares;
      shares = shares_at(probe_growth * length);
      if (!all_finite(shares) || max_norm(shares - expected) > 0.5 * max_norm(expected)) break;
      length *= probe_growth;
    }
    return length;
  }

  const Limits& limits_;
  const Point& point_;
  const Evaluate& evaluate_;
  Vector magnitudes_;  // of each function's value, terms and nearest limit
};

/// Neither a trial point may overflow in the user's units, nor a bound underflow in the new ones.
/// Empty if that leaves all at 1.
Vector keep_safe(const Limits& limits, Vector units) {
  if (units.isOnes(0)) return {};
  const auto is_exact = [&](const Vector& bounds) -> Mask {
    return bounds.array() / units.array() * units.array() == bounds.array();
  };
  units = (units.array() < 1 / least_small_unit && is_exact(limits.lb) && is_exact(limits.ub))
              .select(units, 1.0);
  return units.isOnes(0) ? Vector() : units;
}

}  // namespace

Vector find_better_units(const Limits& limits, const Point& point, const Evaluate& evaluate,
                         bool has_differences) {
  Vector units = Vector::Ones(limits.n());
  UnitFinder finder(limits, point, evaluate);
  finder.find_small(units);
  finder.find_steep(units);
  // Beside a small variable, all others would seem idle.
  if (units.isOnes(0)) finder.find_large(units, has_differences);
  return keep_safe(limits, std::move(units));
}

Vector find_shrunk_units(const Limits& limits, const Point& point, const Vector& residual,
                         const Evaluate& evaluate) {
  const auto is_ordinary = point.x.array().abs() >= largest_small_unit * point.size.array();
  const auto slopes = residual.cwiseAbs().cwiseMin(point.gradient().cwiseAbs());
  const double effect = is_ordinary.select(slopes.cwiseProduct(point.size), 0.0).maxCoeff();
  if (effect <= least_telling_effect * objective_terms(point) ||
      effect > most_telling_effect * std::abs(point.f()))
    return {};
  Vector units = Vector::Ones(limits.n());
  UnitFinder(limits, point, evaluate).find_shrunk(units);
  return keep_safe(limits, std::move(units));
}

bool has_left_units(const Vector& units, const Point& point, double objective_terms_at_start) {
  const auto sizes = point.x.array().abs();
  const bool has_objective_grown = units.minCoeff() < 1 && objective_terms_at_start > 0 &&
                                   objective_terms(point) > outgrown * objective_terms_at_start;
  return has_objective_grown || (units.array() < 1 && sizes > outgrown).any() ||
         (units.array() > 1 && sizes < undergrown).any();
}

}  // namespace talweg::detail
