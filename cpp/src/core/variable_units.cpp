#include "core/variable_units.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"
#include "linalg/sizes.hpp"

namespace talweg::detail {
namespace {

// Once some variables are small, these are rescaled with them.
constexpr double largest_smallish_unit = 0.1;
// So many times a tiny x raises f to so many times its magnitude, if that is the scale of x.
constexpr double steep_probe = 1e4;
constexpr double steep_rise = 1e3;

// A variable is idle if a step of its size changes each function by less than this share.
constexpr double idle_share = 1e-6;
constexpr double least_large_unit = 1e4;
constexpr double probe_growth = 100;
constexpr double huge_start = 1e9;

constexpr double outgrown = 1e5;
constexpr double undergrown = 1e-2;

class UnitFinder : UnitProbe {
 public:
  UnitFinder(const Limits& limits, const Point& point, const Evaluate& evaluate)
      : UnitProbe(limits, point, evaluate), magnitudes_(point.values.cwiseAbs()) {
    const auto nearest = limits.lower.cwiseAbs().cwiseMin(limits.upper.cwiseAbs()).array();
    magnitudes_.tail(limits.m()).array() += nearest.isFinite().select(nearest, 0.0);
    for_each_slope(
        [&](Index i, Index j, double slope) { magnitudes_[i] += std::abs(slope * point.x[j]); });
  }

  /// A variable's span is how far it must go to change every function that it enters by that
  /// function's whole magnitude.
  void find_small(Vector& units, bool has_differences) const {
    if (point_.x.cwiseAbs().minCoeff() >= largest_small_unit) return;
    Vector spans = Vector::Zero(limits_.n());
    for_each_slope([&](Index i, Index j, double slope) {
      spans[j] = std::max(spans[j], magnitudes_[i] / std::abs(slope));
    });
    const Mask is_small = spans.array() > least_small_unit && spans.array() < largest_small_unit;
    if (!is_small.any()) return;
    // A difference step beyond the span finds a slope that only holds far away.
    const Vector lengths = is_small.select(spans, 0.0);
    if (!are_truly_small(is_small) && !(has_differences && bends_within(lengths))) return;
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

  /// Whether f leaves its tangent within a tenth of such lengths.
  [[nodiscard]] bool bends_within(const Vector& lengths) const {
    Vector step = 0.1 * lengths;
    for (Index j = 0; j < limits_.n(); ++j) step[j] = std::clamp(room(j), -step[j], step[j]);
    const double surprise = change_along(step)[0] - point_.gradient().dot(step);
    return std::abs(surprise) >
           0.1 * point_.gradient().cwiseAbs().dot(step.cwiseAbs()) + 100 * point_.noise[0];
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

  Vector magnitudes_;  // of each function's value, terms and nearest limit
};

}  // namespace

Vector find_better_units(const Limits& limits, const Point& point, const Evaluate& evaluate,
                         bool has_differences) {
  Vector units = Vector::Ones(limits.n());
  UnitFinder finder(limits, point, evaluate);
  finder.find_small(units, has_differences);
  finder.find_steep(units);
  // Beside a small variable, all others would seem idle.
  if (units.isOnes(0)) finder.find_large(units, has_differences);
  return keep_safe_units(limits, std::move(units));
}

bool has_left_units(const Vector& units, const Point& point, double objective_terms_at_start) {
  const auto sizes = point.x.array().abs();
  const bool has_objective_grown = units.minCoeff() < 1 && objective_terms_at_start > 0 &&
                                   objective_terms(point) > outgrown * objective_terms_at_start;
  return has_objective_grown || (units.array() < 1 && sizes > outgrown).any() ||
         (units.array() > 1 && sizes < undergrown).any();
}

}  // namespace talweg::detail
