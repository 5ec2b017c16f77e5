#pragma once

#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/scaling/first_step.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"

namespace talweg::detail {

/// A BFGS estimate B of the reduced Hessian of the Lagrangian, of order n − m. It starts as a
/// multiple of the identity, and again when the basis jumps or B degenerates.
class ReducedEstimate {
 public:
  explicit ReducedEstimate(const Bounds& bounds)
      : estimate_(std::max<Index>(bounds.n() - bounds.m(), 0)) {}

  void reset(const Point& point) { estimate_.reset(plain_curvature(point)); }

  /// −B⁻¹g: the coordinates of the tangent step.
  Vector direction(const Point& point, const TangentSpace& space) {
    const bool has_jumped = std::exchange(jumps_, space.basis().jumps()) != space.basis().jumps();
    if (has_jumped || estimate_.is_degenerate(Vector::Ones(space.dimension()))) reset(point);
    Vector u = -space.reduced_gradient();
    estimate_.factor().apply_inverse(u);
    return u;
  }

  /// Makes Bs = y, if sᵀy is positive.
  bool update(const Vector& s, const Vector& y) { return estimate_.scale_and_update(s, y); }

  /// The same, with Powell's correction where the curvature is not positive.
  void update_or_damp(const Vector& s, Vector y) {
    if (!(s.dot(y) > 0)) estimate_.damp(s, y);
    update(s, y);
  }

 private:
  Bfgs estimate_;
  Index jumps_ = 0;
};

}  // namespace talweg::detail
