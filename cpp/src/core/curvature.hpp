#pragma once

#include <algorithm>
#include <cmath>

#include "core/point.hpp"

namespace talweg::detail {

/// How fast a gradient changes near the current point, as measured along recent short steps, per
/// unit of relative change in x. Where the gradient vanishes, this is the only local quantity
/// against which it can be called small.
class Curvature {
 public:
  /// A longer step says nothing about the point where it ends.
  static constexpr double local_length = 0.1;

  /// The gradient changed by `change` along `step`, which ended at `point`. `error` is the part
  /// of the largest scaled change that may be noise.
  void observe(const Point& point, const Vector& step, const Vector& change, double error) {
    const double length = point.relative_length(step);
    if (length > local_length) forget();
    if (length > local_length || length == 0) return;

    steepest_ *= std::exp(-fading * length);
    const double rise = max_norm(change.cwiseProduct(point.size));
    if (rise <= 4 * error) {
      latest_ = std::min(latest_, (rise + error) / length);
      return;
    }
    steepest_ = std::max(steepest_, rise / length);
    // Steps across a valley often alternate with steps along it, so the flatter of two counts.
    const double along = std::abs(step.dot(change)) / step.cwiseQuotient(point.size).squaredNorm();
    latest_ = std::min(along, std::exchange(previous_, along));
  }

  void forget() { *this = {}; }
  [[nodiscard]] bool is_known() const { return steepest_ > 0; }
  [[nodiscard]] double steepest() const { return steepest_; }

  /// The steepest curvature alone would pass a point far along a narrow valley. The latest alone
  /// would ask for more than rounding allows at a singular minimum. So: their geometric mean.
  [[nodiscard]] double scale() const {
    return std::sqrt(steepest_) * std::sqrt(std::clamp(latest_, 1e-12 * steepest_, steepest_));
  }

 private:
  // Travelling the local length discounts a measurement by e⁻⁵.
  static constexpr double fading = 5 / local_length;

  double steepest_ = 0;
  double latest_ = 0;
  double previous_ = infinity;
};

}  // namespace talweg::detail
