#pragma once

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// Tells when the iterates have left for infinity, and whether f goes with them.
class DivergenceTest {
 public:
  explicit DivergenceTest(const Bounds& bounds) : bounds_(bounds) {}

  void start_at(const Point& start);
  [[nodiscard]] bool has_happened(const Point& point) const;
  /// 1/x runs away too, but its fall dies out.
  [[nodiscard]] bool keeps_falling(const Point& point) const;

 private:
  [[nodiscard]] bool is_flattening(const Point& point) const;
  [[nodiscard]] bool falls_within_the_rows(const Point& point) const;

  const Bounds& bounds_;
  double start_f_ = 0;
  Vector start_x_;
  double start_scale_ = 0;  // of f
  Vector start_sizes_;      // of x
};

}  // namespace talweg::detail
