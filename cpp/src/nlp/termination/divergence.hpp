#pragma once

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// The iterates diverge when x has grown by this factor since the start. If f is flattening, it may
/// yet turn, and x must grow by the cube of it.
inline constexpr double max_growth = 1e15;

/// Tells when the iterates have left for infinity, and whether f goes with them.
class DivergenceTest {
 public:
  explicit DivergenceTest(const Bounds& bounds) : bounds_(bounds) {}

  /// `first_f` is f where the whole solve began, since a restart may lie on a plateau.
  void start_at(const Point& start, double first_f);
  [[nodiscard]] bool has_happened(const Point& point) const;
  /// Whether some variable has grown so far beyond its length, and its start, that its rounding
  /// takes half the digits of a step.
  [[nodiscard]] bool has_outgrown_its_steps(const Point& point) const;
  /// Whether f → −∞. Minimizing 1/x diverges too, but f levels off.
  [[nodiscard]] bool keeps_falling(const Point& point) const;

 private:
  [[nodiscard]] bool is_feasible_far_out(const Point& point) const;

  const Bounds& bounds_;
  double start_f_ = 0;
  Vector start_x_;
  double start_magnitude_ = 0;  // of f
  Vector start_scales_;         // of x
};

}  // namespace talweg::detail
