/// Guesses at the scale of a problem, from one point.
#pragma once

#include <algorithm>
#include <cmath>

#include "nlp/model/point.hpp"

namespace talweg::detail {

/// The γ for which the step −∇f/γ is about as long as x.
inline double steepest_descent_curvature(const Point& point) {
  const double slope = point.gradient().cwiseProduct(point.scale).norm();
  const double size = max_norm(point.scale);
  return (slope > 0 ? slope : 1) / (size * size);
}

/// The fraction to take of a first step d along the gradient. Such a step treats 1 as the size of a
/// small variable, and can throw a rate of 1e-3 onto a plateau, where f is lower and ∇f vanishes.
/// So it is cut if both minⱼ|xⱼ/dⱼ| and Fletcher's step 2f/|∇fᵀd| are below a tenth.
inline double first_step_fraction(const Point& point, const Vector& direction, double length) {
  constexpr double far_less = 0.1;
  const double by_value = -2 * point.f() / (length * point.gradient().dot(direction));
  if (!(by_value > 0 && by_value < far_less)) return 1;
  const auto x = point.x.array().abs();
  const double by_variables =
      1 / (x > 0).select(length * direction.array().abs() / x, 0).maxCoeff();
  return by_variables < far_less ? std::max(by_variables, by_value) : 1;
}

/// ‖∇f‖∞/maxᵢ‖∇cᵢ‖∞: the multiplier with which the steepest row would balance ∇f.
inline double typical_multiplier(const Point& point) {
  const double ratio = point.gradient_norms[0] / max_norm(point.row_norms());
  return std::isnormal(ratio) ? ratio : 1;
}

/// The divisor nearest to 1 that brings `size` into [1/100, 100], where a paper's constants hold.
inline double moderating_scale(double size) {
  constexpr double ordinary = 100;
  return std::isnormal(size) ? size / std::clamp(size, 1 / ordinary, ordinary) : 1;
}

}  // namespace talweg::detail
