/// The one policy for the steps of difference quotients.
///
/// A function with the relative error ν cannot tell apart two x that differ by less than
/// δ = max(νℓ, ε|x|), where ℓ is the length of the variable. Balancing that against the truncation
/// error gives the forward step √(δℓ) and the central step ∛(δℓ²). So an origin lengthens a step
/// only as far as its rounding requires.
#pragma once

#include <algorithm>
#include <cmath>

#include "support/arrays.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

inline double difference_step(double x, double length, double noise, bool is_central) {
  const double resolution = std::max(noise, epsilon * std::abs(x) / length);
  return length * (is_central ? std::cbrt(resolution) : std::sqrt(resolution));
}

/// step·|x|/ℓ if 0 < |x| < 1000·step, since such a variable may have features of its own size.
inline double shrink_to_magnitude(double step, double x, double length) {
  return x != 0 && std::abs(x) < 1e3 * step ? std::min(step, step * std::abs(x) / length) : step;
}

/// The standard steps in many variables at once, as a fraction of their lengths.
inline double relative_forward_step(const Vector& x, const Vector& lengths, double noise) {
  return difference_step(max_norm(x.cwiseQuotient(lengths)), 1, noise, false);
}
inline double relative_central_step(const Vector& x, const Vector& lengths, double noise) {
  return difference_step(max_norm(x.cwiseQuotient(lengths)), 1, noise, true);
}

inline Vector difference_steps(const Vector& x, const Vector& lengths, double noise,
                               bool is_central) {
  return x.binaryExpr(lengths, [&](double value, double length) {
    return difference_step(value, length, noise, is_central);
  });
}

/// Announces the samples of difference quotients to `DifferenceOptions::foresee`, in batches.
class Prefetch {
 public:
  Prefetch(const DifferenceOptions& options, const Monitor& monitor)
      : foresee_(options.foresee), monitor_(monitor) {}

  /// Call it before each of `count` quotients. `list(k, samples)` adds those that the k-th is sure
  /// to take.
  template <class List>
  void before(Index quotient, Index count, const List& list) const {
    if (!foresee_ || quotient % batch != 0) return;
    // Whatever is evaluated ahead must fit in the limit, even if every quotient needs its retries.
    const Index size =
        std::min({batch, count - quotient, monitor_.evaluations_left() / max_samples});
    std::vector<Vector> samples;
    for (Index k = quotient; k < quotient + size; ++k) list(k, samples);
    if (samples.size() < 2) return;
    RowMatrix points(std::ssize(samples), samples.front().size());
    for (Index i = 0; i < points.rows(); ++i) points.row(i) = samples[i];
    foresee_(points);
  }

 private:
  static constexpr Index batch = 256;
  static constexpr Index max_samples = 6;

  const std::function<void(const RowMatrix&)>& foresee_;
  const Monitor& monitor_;
};

}  // namespace talweg::detail
