#include "core/small_units.hpp"

#include <cmath>

#include "core/units.hpp"
#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr double largest_small_unit = 1e-4;
constexpr double least_unit = 1e-100;
// A step this long is harmless to an ordinary variable, and far beyond the scale of a small one.
constexpr double unit_probe = 1e-2;

/// Calls visit(function, variable, derivative) for each derivative that is not 0.
template <class Visit>
void for_each_derivative(const Point& point, const Visit& visit) {
  for (Index i = 0; i < point.derivatives.rows(); ++i) {
    for (Index j = 0; j < point.x.size(); ++j) {
      if (point.derivatives(i, j) != 0) visit(i, j, point.derivatives(i, j));
    }
  }
  if (!point.is_sparse()) return;
  for_each_entry(point.sparse_rows.sparse, [&](Index j, Index i, double entry) {
    if (entry != 0) visit(1 + i, j, entry);
  });
}

/// The size of each function's value, terms and nearest limit.
Vector magnitudes_of(const Limits& limits, const Point& point) {
  Vector magnitudes = point.values.cwiseAbs();
  const auto nearest = limits.lower.cwiseAbs().cwiseMin(limits.upper.cwiseAbs()).array();
  magnitudes.tail(limits.m()).array() += nearest.isFinite().select(nearest, 0.0);
  for_each_derivative(point, [&](Index i, Index j, double slope) {
    magnitudes[i] += std::abs(slope * point.x[j]);
  });
  return magnitudes;
}

}  // namespace

Vector find_small_units(const Limits& limits, const Point& point,
                        const std::function<void(const Vector& x, Vector& values)>& evaluate) {
  if (point.x.cwiseAbs().minCoeff() >= largest_small_unit) return {};

  // How far each variable must go to change every function that it enters by its whole magnitude.
  const Vector magnitudes = magnitudes_of(limits, point);
  Vector spans = Vector::Zero(limits.n());
  for_each_derivative(point, [&](Index i, Index j, double slope) {
    spans[j] = std::max(spans[j], magnitudes[i] / std::abs(slope));
  });
  const Mask is_small = spans.array() > least_unit && spans.array() < largest_small_unit;
  if (!is_small.any()) return {};

  // Near the origin, a function without a constant term makes all its variables look small. So it
  // must also have a term in an ordinary variable, or bend within a short step.
  const Vector room = limits.ub - point.x;
  const Vector step = is_small.select(
      (room.array() >= (point.x - limits.lb).array())
          .select(room.cwiseMin(unit_probe), (limits.lb - point.x).cwiseMax(-unit_probe)),
      0.0);
  Vector ordinary_terms = Vector::Zero(magnitudes.size());
  Vector change = ordinary_terms;
  Vector change_terms = ordinary_terms;
  for_each_derivative(point, [&](Index i, Index j, double slope) {
    if (std::abs(point.x[j]) >= largest_small_unit)
      ordinary_terms[i] += std::abs(slope * point.x[j]);
    change[i] += slope * step[j];
    change_terms[i] += std::abs(slope * step[j]);
  });
  const Mask is_entered = change_terms.array() > 0;
  if (!(is_entered && ordinary_terms.array() > 1e-3 * magnitudes.array()).any()) {
    Vector values = point.values;
    evaluate((point.x + step).cwiseMax(limits.lb).cwiseMin(limits.ub), values);
    const auto is_straight =
        (values - point.values - change).array().abs() <= 0.5 * change_terms.array();
    const bool has_narrow_bounds = max_norm(step) < largest_small_unit;
    if ((is_straight || !is_entered).all() && !has_narrow_bounds) return {};
  }

  return is_small.select(spans.cwiseMin(limits.unit).unaryExpr(&power_of_two_below), 1.0);
}

}  // namespace talweg::detail
