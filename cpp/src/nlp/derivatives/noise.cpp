#include "nlp/derivatives/noise.hpp"

#include <bit>
#include <cmath>

#include "nlp/derivatives/random_direction.hpp"

namespace talweg::detail {
namespace {

constexpr Index samples = 7;
constexpr double fine_length = 1e-7;
constexpr double coarse_length = 0.03;
constexpr double min_fraction_of_curvature = 1e-5;
constexpr int min_order = 4;
constexpr double deviations = 3;

/// The value of the last binary digit that is 1, which reveals single precision.
double last_digit(double value) {
  constexpr std::uint64_t fraction = (std::uint64_t{1} << 52) - 1;
  const double size = std::abs(value);
  const auto bits = std::bit_cast<std::uint64_t>(size);
  if ((bits & fraction) == 0) return value == 0 ? infinity : size;
  return size - std::bit_cast<double>(bits & (bits - 1));
}

/// The noise in evenly spaced values, or NaN if they are too close together to show it.
double noise_in(Eigen::Array<double, samples, 1> values) {
  const Index repeats = (values.head(samples - 1) == values.tail(samples - 1)).count();
  if (2 * repeats > samples) return not_a_number;
  // Rounded values may lie on a straight line by chance.
  const double rounding = 0.5 * values.unaryExpr(&last_digit).minCoeff();
  double variance_growth = 1;  // of independent errors
  Eigen::Array<double, samples, 1> estimates;
  for (int order = 1; order < samples; ++order) {
    const Index count = samples - order;
    for (Index i = 0; i < count; ++i) values[i] = values[i + 1] - values[i];
    variance_growth *= 4 - 2.0 / order;
    estimates[order] = deviations * std::sqrt(values.head(count).square().mean() / variance_growth);
  }
  // Those of a smooth function keep falling with the order, and those of noise do not.
  const double highest = estimates.tail(samples - 1 - min_order).maxCoeff();
  const bool is_smooth = 2 * deviations * highest < estimates[min_order];
  return std::max(rounding, is_smooth ? 0 : std::max(highest, estimates[min_order]));
}

/// Along one ray from x, with longer steps for as long as the values do not change.
Vector noise_along(const SampledFunctions& functions, const Vector& lengths, const Mask& is_exact,
                   double first_length) {
  const Vector& x = functions.x;
  Vector noise = is_exact.select(0.0, Vector::Constant(is_exact.size(), not_a_number));
  Matrix table(noise.size(), samples);
  table.col(0) = functions.values;
  // A tiny variable may have features of its own size, so the first samples respect that.
  Vector extent = (x.array() != 0).select(lengths.cwiseMin(x.cwiseAbs()), lengths);
  for (double length = first_length; std::abs(length) < 1 && noise.hasNaN();
       length *= 100, extent = lengths) {
    const Vector step =
        functions.inside(random_step(functions.bounds, x, length * extent)) / double(samples - 1);
    for (Index k = 1; k < samples; ++k) table.col(k) = functions.values_at(double(k) * step);
    for (Index i = 0; i < noise.size(); ++i) {
      if (!std::isnan(noise[i])) continue;
      noise[i] = all_finite(table.row(i)) ? noise_in(table.row(i).transpose()) : 0;
      // Under a steep curvature the far samples are large, and their rounding is not that at x.
      const double bend = std::abs(table(i, 0) - 2 * table(i, samples / 2) + table(i, samples - 1));
      if (noise[i] <= min_fraction_of_curvature * bend) noise[i] = 0;
    }
  }
  return noise.array().isNaN().select(0.0, noise);
}

}  // namespace

Vector estimate_noise(const SampledFunctions& functions, const Vector& lengths,
                      const Mask& is_exact, NoiseScale scale) {
  if (scale == NoiseScale::fine) return noise_along(functions, lengths, is_exact, fine_length);
  // A method comes to rest beside a jump, which one of two opposite rays crosses. A single line
  // through x would take a kink there for noise.
  return noise_along(functions, lengths, is_exact, coarse_length)
      .cwiseMax(noise_along(functions, lengths, is_exact, -coarse_length));
}

}  // namespace talweg::detail
