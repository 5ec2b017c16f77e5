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
  /// of the largest scaled change that may be noise. Both vectors may be expressions.
  template <class Step, class Change>
  void observe(const Point& point, const Step& step, const Change& change, double error) {
    double length = 0;
    double squared_length = 0;
    double rise = 0;
    double work = 0;
    for (Index j = 0; j < step.size(); ++j) {
      const double relative = step[j] / point.size[j];
      length = std::max(length, std::abs(relative));
      squared_length += relative * relative;
      rise = std::max(rise, std::abs(change[j]) * point.size[j]);
      work += step[j] * change[j];
    }
    if (length > local_length) forget();
    if (length > local_length || length == 0) return;

    steepest_ *= std::exp(-fading * length);
    if (rise <= 4 * error) {
      latest_ = std::min(latest_, (rise + error) / length);
      return;
    }
    steepest_ = std::max(steepest_, rise / length);
    // Steps across a valley often alternate with steps along it, so the flatter of two counts.
    const double along = std::abs(work) / squared_length;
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
