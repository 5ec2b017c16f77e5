#pragma once

#include "core/point.hpp"

namespace talweg::detail {

/// Tells when the iterates have left for infinity, and whether f goes with them.
class Runaway {
 public:
  explicit Runaway(const Limits& limits) : limits_(limits) {}

  void start_at(const Point& start);
  /// `distance` is the point's from the feasible set, beyond noise.
  [[nodiscard]] bool has_happened(const Point& point, double distance) const;
  /// 1/x runs away too, but its fall dies out.
  [[nodiscard]] bool keeps_falling(const Point& point) const;

 private:
  [[nodiscard]] bool falls_within_the_rows(const Point& point) const;

  const Limits& limits_;
  double start_f_ = 0;
  double start_scale_ = 0;  // of f
  Vector start_sizes_;      // of x
};

}  // namespace talweg::detail
