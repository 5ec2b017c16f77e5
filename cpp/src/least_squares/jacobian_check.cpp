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
struct Misfit {
  Vector value, error;
};

Misfit misfit(Residuals& residuals, const Point& point, const Linearization& local,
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

}  // namespace

std::optional<WrongDerivative> find_wrong_entry(Residuals& residuals, const Point& point,
                                                const Linearization& local) {
  const Vector step = generic_step(residuals.limits(), point, step_length);
  const Misfit all = misfit(residuals, point, local, step);
  Vector effects;
  multiply_absolute(local.J, step.cwiseAbs(), effects);
  const Vector excess = all.value.cwiseAbs() - all.error - suspect_share * effects;
  Index row = 0;
  if (!all_finite(excess) || excess.maxCoeff(&row) <= 0) return std::nullopt;

  const auto along = [&](Index first, Index count, double t) {
    Vector part = Vector::Zero(step.size());
    part.segment(first, count) = t * step.segment(first, count);
    return misfit(residuals, point, local, part);
  };
  Index column = 0;
  double missed = all.value[row];
  for (Index count = step.size(); count > 1;) {
    const Index half = count / 2;
    const double in_first = along(column, half, 1).value[row];
    const bool is_first = std::abs(in_first) >= std::abs(missed - in_first);
    missed = is_first ? in_first : missed - in_first;
    column += is_first ? 0 : half;
    count = is_first ? half : count - half;
  }

  // A wrong slope shows alike over any step; noise and higher derivatives do not.
  const double gap = along(column, 1, 1).value[row] / step[column];
  const double again = along(column, 1, 0.25).value[row] / (0.25 * step[column]);
  const double given =
      local.J.is_sparse() ? local.J.sparse.coeff(row, column) : local.J.dense(row, column);
  const double scale = local.norms[column] / std::sqrt(double(local.r.size()));
  if (!(std::abs(gap - again) < 0.05 * std::abs(gap) &&
        std::abs(gap) > wrong_share * std::max(std::abs(given), scale))) {
    return std::nullopt;
  }
  return WrongDerivative{text("jacobian[", row, ", ", column, "]"), given, given + gap};
}

}  // namespace talweg::detail
