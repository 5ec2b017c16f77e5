#pragma once

#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

/// A feasible point at which a method has stopped, and what the first-order test found there.
/// Steps from it are in units of the lengths: u = d/ℓ.
struct KktCandidate {
  const Bounds& bounds;
  const Point& point;
  const Criteria& criteria;
  const Assessment& found;

  [[nodiscard]] const Vector& lengths() const { return criteria.lengths; }
  /// The gradient of a row with respect to u, and its norm.
  [[nodiscard]] Vector normal(Index row) const {
    return point.with_gradient(1 + row,
                               [&](const auto& g) { return Vector(g.cwiseProduct(lengths())); });
  }
  [[nodiscard]] double normal_norm(Index row) const {
    return point.scaled_2_norm(1 + row, lengths());
  }
  /// The change in the Lagrangian that noise could hide.
  [[nodiscard]] double noise() const {
    return noise_margin * (point.noise[0] + found.multipliers.cwiseAbs().dot(point.row_noise()));
  }
  /// The error in each entry of the Lagrangian's gradient with respect to u.
  [[nodiscard]] Vector gradient_noise() const {
    Vector errors = rounding * found.terms;
    if (criteria.gradient_errors.size() > 0) errors += criteria.gradient_errors;
    return errors.cwiseProduct(lengths());
  }
};

}  // namespace talweg::detail
