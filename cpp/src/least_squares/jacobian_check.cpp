#include "least_squares/jacobian_check.hpp"

#include <cmath>

#include "core/probing.hpp"
#include "core/text.hpp"
#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr double step_length = 1e-5;
constexpr double suspect_share = 1e-5;
constexpr double wrong_share = 1e-3;

/// For each residual: the slope that J misses along a step, and how much of that means nothing.
struct MissedSlope {
  Vector value, error;
};

MissedSlope missed_slope(Residuals& residuals, const Point& point, const Linearization& local,
                         const Vector& step) {
  const auto at = [&](double t) {
    const Limits& limits = residuals.limits();
    const Vector x = (point.x + t * step).cwiseMax(limits.lb).cwiseMin(limits.ub);
    Vector r;
    Vector predicted;
    residuals.evaluate(x, r);
    multiply(local.J, x - point.x, predicted);
    return Vector(r - local.r - predicted);
  };
  const Vector half = at(0.5);
  const Vector whole = at(1);
  // The first is free of the curvature, and the second is the curvature.
  return {.value = 4 * half - whole,
          .error = 0.1 * (whole - 2 * half).cwiseAbs() + 20 * local.noise};
}

/// The residual whose slope J misses most clearly, if any.
std::optional<Index> find_suspect_row(const Linearization& local, const Vector& step,
                                      const MissedSlope& missed) {
  Vector effects;
  multiply_absolute(local.J, step.cwiseAbs(), effects);
  const Vector excess = missed.value.cwiseAbs() - missed.error - suspect_share * effects;
  Index row = 0;
  if (!all_finite(excess) || excess.maxCoeff(&row) <= 0) return std::nullopt;
  return row;
}

/// Halves n variables down to one, each time keeping the half with more of the slope `missed`.
/// `missed_in(first, count)` is the part of that slope in a range of them.
template <class MissedIn>
Index find_suspect_column(Index n, double missed, const MissedIn& missed_in) {
  Index first = 0;
  for (Index count = n; count > 1;) {
    const Index half = count / 2;
    const double in_first = missed_in(first, half);
    if (std::abs(in_first) >= std::abs(missed - in_first)) {
      missed = in_first;
      count = half;
    } else {
      missed -= in_first;
      first += half;
      count -= half;
    }
  }
  return first;
}

}  // namespace

std::optional<WrongDerivative> find_wrong_entry(Residuals& residuals, const Point& point,
                                                const Linearization& local) {
  const Vector step = generic_step(residuals.limits(), point, step_length);
  const MissedSlope missed = missed_slope(residuals, point, local, step);
  const std::optional<Index> suspect = find_suspect_row(local, step, missed);
  if (!suspect) return std::nullopt;

  const Index row = *suspect;
  const auto missed_in = [&](Index first, Index count, double t = 1) -> double {
    Vector part = Vector::Zero(step.size());
    part.segment(first, count) = t * step.segment(first, count);
    return missed_slope(residuals, point, local, part).value[row];
  };
  const Index column = find_suspect_column(step.size(), missed.value[row], missed_in);

  // A wrong slope shows alike over any step; noise and higher derivatives do not.
  const double gap = missed_in(column, 1) / step[column];
  const double again = missed_in(column, 1, 0.25) / (0.25 * step[column]);
  const bool is_repeated = std::abs(gap - again) < 0.05 * std::abs(gap);
  const double given =
      local.J.is_sparse() ? local.J.sparse.coeff(row, column) : local.J.dense(row, column);
  const double scale = local.norms[column] / std::sqrt(double(local.r.size()));
  const bool is_large = std::abs(gap) > wrong_share * std::max(std::abs(given), scale);
  if (!is_repeated || !is_large) return std::nullopt;
  // A step in proportion to a large origin, such as a time stamp's, jumps across every feature.
  for (const double t : {1e-3, 1e-6}) {
    const double unexplained = std::abs(missed_in(column, 1, t)) + 5 * local.noise[row];
    if (unexplained < 0.1 * std::abs(gap * t * step[column])) return std::nullopt;
  }
  return WrongDerivative{text("jacobian[", row, ", ", column, "]"), given, given + gap};
}

}  // namespace talweg::detail
