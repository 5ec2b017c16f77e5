#include "nlp/derivatives/derivative_check.hpp"

#include <cmath>

#include "nlp/model/point.hpp"

namespace talweg::detail {
namespace {

// Estimates agree if they differ by less than this fraction.
constexpr double agreement = 0.1;

/// r(d) = F(x + d) − F(x) − Jd.
Vector linearization_error(const LinearizedFunctions& at, const Vector& step) {
  const Vector x = (at.x + step).cwiseMax(at.bounds.lb).cwiseMin(at.bounds.ub);
  return at.values_at(step) - at.values - at.multiply(x - at.x);
}

/// 4r(d/2) − r(d), which is r without its term of second order, and the error of that.
struct SlopeError {
  Vector value, error;
};

SlopeError slope_error(const LinearizedFunctions& at, const Vector& step, const Vector& whole) {
  const Vector half = linearization_error(at, 0.5 * step);
  return {.value = 4 * half - whole,
          .error = agreement * (whole - 2 * half).cwiseAbs() + noise_margin * 4 * at.noise};
}

}  // namespace

std::optional<WrongEntry> find_wrong_entry(const LinearizedFunctions& functions, const Vector& step,
                                           const Vector& thresholds) {
  // Errors of either sign may cancel along the step, so it looks closer than the threshold.
  const Vector inside = functions.inside(step);
  const Vector whole = linearization_error(functions, inside);
  const Vector suspect = agreement * thresholds + noise_margin * functions.noise;
  if (!all_finite(whole) || (whole.array().abs() <= suspect.array()).all()) return std::nullopt;
  const SlopeError missed = slope_error(functions, inside, whole);
  const Vector excess =
      (missed.value.cwiseAbs() - missed.error).cwiseQuotient(suspect.cwiseMax(tiny));
  Index row = 0;
  if (excess.hasNaN() || excess.maxCoeff(&row) <= 1) return std::nullopt;

  const auto missed_in = [&](Index first, Index count, double t) {
    Vector part = Vector::Zero(step.size());
    part.segment(first, count) = t * step.segment(first, count);
    part = functions.inside(part);
    return slope_error(functions, part, linearization_error(functions, part)).value[row] / t;
  };
  Index column = 0;
  double gap = missed.value[row];
  for (Index count = step.size(); count > 1;) {
    const Index half = count / 2;
    const double in_first = missed_in(column, half, 1);
    const bool is_in_first = std::abs(in_first) >= std::abs(gap - in_first);
    gap = is_in_first ? in_first : gap - in_first;
    column += is_in_first ? 0 : half;
    count = is_in_first ? half : count - half;
  }

  const double given = functions.multiply(Vector::Unit(step.size(), column))[row];
  const double size = std::abs(gap = missed_in(column, 1, 1));
  if (!(size > std::max(0.5 * thresholds[row], wrong_fraction * std::abs(given * step[column]))))
    return std::nullopt;
  // A wrong slope shows alike over any step. Noise, and features finer than the step, do not.
  if (!(std::abs(missed_in(column, 1, 0.25) - gap) < agreement * size)) return std::nullopt;
  // At a kink the given slope may be right on the other side, so that side must agree.
  const double behind = functions.x[column] - step[column];
  const bool has_room =
      behind >= functions.bounds.lb[column] && behind <= functions.bounds.ub[column];
  if (has_room && std::abs(missed_in(column, 1, -1) - gap) >= agreement * size) return std::nullopt;
  for (const double t : {wrong_fraction, wrong_fraction * wrong_fraction}) {
    const bool moves = functions.x[column] + t * agreement * step[column] != functions.x[column];
    const double noise = noise_margin * functions.noise[row] / t;
    if (moves && std::abs(missed_in(column, 1, t)) + noise < agreement * size) return std::nullopt;
  }
  return WrongEntry{row, column, given, given + gap / step[column]};
}

}  // namespace talweg::detail
