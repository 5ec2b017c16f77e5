#include "nlp/derivatives/noise.hpp"

#include <bit>
#include <cmath>
#include <cstdint>

namespace talweg::detail {
namespace {

constexpr Index samples = 7;
constexpr int least_order = 4;
constexpr double deviations = 3;

/// The value of the last binary digit that is 1. Single precision shows in it.
double last_digit(double value) {
  int exponent = 0;
  const auto digits =
      static_cast<std::uint64_t>(std::ldexp(std::abs(std::frexp(value, &exponent)), 53));
  return value == 0 ? infinity : std::ldexp(1.0, exponent - 53 + std::countr_zero(digits));
}

/// The noise in evenly spaced values, or NaN if they are too close together to show it.
double noise_in(Eigen::Array<double, samples, 1> values) {
  const Index repeats = (values.head(samples - 1) == values.tail(samples - 1)).count();
  if (2 * repeats > samples) return not_a_number;
  // Rounded values may lie on a straight line by chance.
  const double rounding = 0.5 * values.unaryExpr(&last_digit).minCoeff();
  double variance_growth = 1;  // of independent errors
  for (int order = 1;; ++order) {
    const Index count = samples - order;
    for (Index i = 0; i < count; ++i) values[i] = values[i + 1] - values[i];
    variance_growth *= 4 - 2.0 / order;
    // Differences of noise alternate in sign. Until these do, they still show the function.
    const auto differences = values.head(count);
    const bool is_smooth = count > 1 && ((differences > 0).all() || (differences < 0).all());
    if (order < least_order || is_smooth) continue;
    return std::max(rounding,
                    deviations * std::sqrt(differences.square().mean() / variance_growth));
  }
}

}  // namespace

Vector estimate_noise(const Evaluate& evaluate, const std::function<Vector(double length)>& step_of,
                      const Limits& limits, const Vector& x, Vector values, const Mask& is_exact) {
  Vector noise = is_exact.select(0.0, Vector::Constant(values.size(), not_a_number));
  Matrix table(values.size(), samples);
  table.col(0) = values;
  for (double length = 1e-7; length < 1 && noise.hasNaN(); length *= 100) {
    const Vector step = step_of(length) / double(samples - 1);
    for (Index k = 1; k < samples; ++k) {
      evaluate((x + double(k) * step).cwiseMax(limits.lb).cwiseMin(limits.ub), values);
      table.col(k) = values;
    }
    for (Index i = 0; i < noise.size(); ++i) {
      if (!std::isnan(noise[i])) continue;
      noise[i] = all_finite(table.row(i)) ? noise_in(table.row(i).transpose()) : 0;
    }
  }
  return noise.array().isNaN().select(0.0, noise);
}

}  // namespace talweg::detail
