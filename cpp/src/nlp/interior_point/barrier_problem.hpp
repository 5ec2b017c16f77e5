/// The problem as the interior-point method sees it. The objective and each row are scaled, and
/// each row gets a slack s. With v = (x, s) it reads
///
///     minimize φ = f(x) − μ·Σ log(distance of vⱼ from a bound)   subject to   r = c(x) − s = 0.
///
/// A variable with equal bounds, and so the slack of an equality, stays fixed and has no barrier.
#pragma once

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// What an iterate holds beside its `Point`, or a step in all of it.
struct BarrierPoint {
  Vector v;
  Vector y;
  Vector lower_z, upper_z;  ///< zero where there is no bound
};

class BarrierProblem {
 public:
  /// Takes the scales from the derivatives at `start`.
  BarrierProblem(const Bounds& bounds, const Point& start);

  [[nodiscard]] Index n() const { return bounds_.n(); }
  [[nodiscard]] Index m() const { return bounds_.m(); }
  [[nodiscard]] double objective_scale() const { return objective_scale_; }
  [[nodiscard]] const Vector& row_scales() const { return row_scales_; }
  [[nodiscard]] const Mask& is_fixed() const { return is_fixed_; }
  /// Multipliers of the scaled rows, as weights on the user's.
  [[nodiscard]] auto row_weights(const Vector& y) const { return y.cwiseProduct(row_scales_); }

  /// x, moved a little way inside its bounds.
  static Vector inside(const Bounds& bounds, const Vector& x);
  /// An iterate at a point that is inside, with y = 0.
  [[nodiscard]] BarrierPoint start_at(const Point& point) const;

  // The distances from the bounds: positive, and infinite where there is none.
  [[nodiscard]] auto above_lower(const Vector& v) const {
    return (v - lower_).array().max(min_gaps_.array());
  }
  [[nodiscard]] auto below_upper(const Vector& v) const {
    return (upper_ - v).array().max(min_gaps_.array());
  }

  void residual(const Point& point, const Vector& v, Vector& r) const;
  /// The terms of φ that μ multiplies, and their gradient.
  [[nodiscard]] double barrier(const Vector& v) const;
  void barrier_gradient(const Vector& v, Vector& gradient) const;
  /// The largest |z·distance − μ|.
  [[nodiscard]] double complementarity(const BarrierPoint& at, double mu) const;

  /// The longest step, up to 1, that keeps the share 1 − τ of each distance.
  [[nodiscard]] double primal_length(const Vector& v, const Vector& dv, double tau) const;
  /// Once `at.v` has moved: takes the longest step that keeps the share 1 − τ of each z, and then
  /// keeps each z within a wide factor of μ/distance.
  void move_z(BarrierPoint& at, const BarrierPoint& step, double tau, double mu) const;

 private:
  const Bounds& bounds_;
  double objective_scale_;
  Vector row_scales_;
  Mask is_fixed_;
  Vector lower_, upper_;  // infinite for a fixed variable
  Vector min_gaps_;
  Vector one_sided_;  // 1 with only a lower bound, −1 with only an upper one, else 0
};

}  // namespace talweg::detail
