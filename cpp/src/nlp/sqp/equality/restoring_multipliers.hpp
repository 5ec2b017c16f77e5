#pragma once

#include <algorithm>

#include "nlp/sqp/equality/tangent_space.hpp"

namespace talweg::detail {

/// The multipliers with which a reduced method weighs its merit function.
///
/// The sources take the least-squares ones, which know nothing of the curvature along the
/// restoration v. Where ∇f is small they give so slight a penalty that v is refused. These add the
/// term that the multipliers of a QP would have, with the curvature of the last step. It vanishes
/// with c.
class RestoringMultipliers {
 public:
  [[nodiscard]] Vector at(const TangentSpace& space) const {
    const Vector v = space.restoration(space.c());
    return space.multipliers() - curvature_ * (space.basis().right_inverse().transpose() * v);
  }

  void observe(const Point& from, const Point& to, const Vector& multipliers) {
    Vector change;
    lagrangian_change(from, to, 1, multipliers, change);
    const Vector step = to.x - from.x;
    const double found = change.dot(step) / step.squaredNorm();
    if (std::isfinite(found)) curvature_ = std::max(found, 0.0);
  }

 private:
  double curvature_ = 0;
};

}  // namespace talweg::detail
