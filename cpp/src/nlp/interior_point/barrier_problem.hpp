/// The problem as the interior-point method sees it. The objective and each row are scaled, and
/// each row gets a slack s. With v = (x, s) it reads
///
///     minimize φ = f(x) − μ·Σ log(distance of vⱼ from a bound)   subject to   r = c(x) − s = 0.
///
/// A variable with equal bounds, and so the slack of an equality, stays fixed and has no barrier.
///
/// All other bounds are relaxed a little, so that the problem has an interior even where the rows
/// force a variable onto its bound. Its multipliers would otherwise grow without limit. The
/// functions are evaluated at the x within the bounds that is nearest to v.
#pragma once

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// A primal–dual iterate, or a step in one.
struct BarrierPoint {
  Vector v;                 ///< (x, s)
  Vector y;                 ///< the multipliers of r = 0
  Vector lower_z, upper_z;  ///< the multipliers of the bounds on v; zero where there is none
};

/// τ of the fraction-to-boundary rule. It tends to 1 as μ falls, for fast local convergence.
inline double fraction_to_boundary(double mu) { return std::max(0.99, 1 - std::max(mu, 1e-8)); }

class BarrierProblem {
 public:
  /// Gradient-based scaling, from the derivatives at `start`. Where that is a solution, ∇f may
  /// vanish, and `min_slope` stands in for it.
  BarrierProblem(const Bounds& bounds, const Point& start, double min_slope);

  [[nodiscard]] Index n() const { return bounds_.n(); }
  [[nodiscard]] Index m() const { return bounds_.m(); }
  [[nodiscard]] double objective_scale() const { return objective_scale_; }
  [[nodiscard]] const Vector& row_scales() const { return row_scales_; }
  [[nodiscard]] const Mask& is_fixed() const { return is_fixed_; }
  /// Multipliers of the scaled rows, as weights on the user's.
  [[nodiscard]] auto row_weights(const Vector& y) const { return y.cwiseProduct(row_scales_); }

  /// x, pushed strictly inside its bounds.
  static Vector inside(const Bounds& bounds, const Vector& x);
  /// The first iterate, at a point that is strictly inside its bounds. It has y = 0, and
  /// z = min(1, 1/distance), so that a far bound neither pushes nor sets μ.
  [[nodiscard]] BarrierPoint start_at(const Point& point) const;
  /// The iterate that the user's multipliers, of the rows and then the bounds, stand for. It may
  /// lie on its bounds.
  [[nodiscard]] BarrierPoint resume_at(const Point& point, const Vector& multipliers) const;
  /// Brings each product z·distance up to μ, by raising the smaller of the two.
  void center(BarrierPoint& at, double mu) const;

  /// Relaxes the rows by no more than this from now on, and moves the slacks along.
  void limit_relaxation(double relaxation, Vector& v);

  // The distances from the bounds: positive, and infinite where there is none.
  [[nodiscard]] auto above_lower(const Vector& v) const {
    return (v - lower_).array().max(min_gaps_.array());
  }
  [[nodiscard]] auto below_upper(const Vector& v) const {
    return (upper_ - v).array().max(min_gaps_.array());
  }

  /// Moves each slack towards its row's value, as far as that leads away from its bounds. This
  /// lowers both ‖r‖ and the barrier, so the curvature of an inactive row shortens no step.
  void reset_slacks(const Point& point, Vector& v) const;
  void residual(const Point& point, const Vector& v, Vector& r) const;
  /// The terms of φ that μ multiplies, and their gradient.
  [[nodiscard]] double barrier(const Vector& v) const;
  void barrier_gradient(const Vector& v, Vector& gradient) const;
  /// The number of finite bounds.
  [[nodiscard]] Index barrier_terms() const { return barrier_terms_; }
  /// The mean of z·distance over them.
  [[nodiscard]] double mean_complementarity(const BarrierPoint& at) const;
  /// The largest |z·distance − μ|.
  [[nodiscard]] double complementarity(const BarrierPoint& at, double mu) const;

  /// The fraction-to-boundary rule: the longest step, up to 1, after which each distance from a
  /// bound is at least 1 − τ times what it was.
  [[nodiscard]] double max_primal_step(const Vector& v, const Vector& dv, double tau) const;
  /// Once `at.v` has moved: steps in z by the fraction-to-boundary rule, and then clamps each z to
  /// within a factor of 10¹⁰ of μ/distance.
  void update_z(BarrierPoint& at, const BarrierPoint& step, double tau, double mu) const;

 private:
  const Bounds& bounds_;
  double objective_scale_;
  Vector row_scales_;
  Mask is_fixed_;
  Index barrier_terms_;
  Vector lower_, upper_;  // infinite for a fixed variable
  Vector row_margins_;    // by which their bounds are relaxed
  Vector min_gaps_;       // a floor on the distances, at the rounding of the bounds
  Vector one_sided_;      // 1 with only a lower bound, −1 with only an upper one, else 0
};

}  // namespace talweg::detail
