#pragma once

#include "core/limits.hpp"

namespace talweg::detail {

/// A point and what is known there. Arrays over the functions hold the objective first and the
/// m constraint rows after it, so that differences and error estimates treat them alike.
struct Point {
  Vector x;
  Vector values;
  Index call = -1;  ///< the number of the call of the objective that gave f

  // Set by `Evaluator::differentiate`:
  RowMatrix derivatives;  ///< zero in the columns of fixed variables
  Matrix fixed_columns;   ///< what those columns would hold
  Vector size;            ///< the scale of each variable: max(|x|, unit)
  Vector slopes;          ///< each function's largest derivative
  Vector noise;           ///< each function's error, from rounding or as measured

  [[nodiscard]] double f() const { return values[0]; }
  [[nodiscard]] auto c() const { return values.tail(values.size() - 1); }
  [[nodiscard]] Eigen::Map<const Vector> gradient() const {
    return {derivatives.data(), derivatives.cols()};
  }
  [[nodiscard]] RowMatrixView jacobian() const {
    return {derivatives.data() + derivatives.cols(), derivatives.rows() - 1, derivatives.cols()};
  }
  [[nodiscard]] auto row_slopes() const { return slopes.tail(slopes.size() - 1); }
  [[nodiscard]] auto row_noise() const { return noise.tail(noise.size() - 1); }

  /// The length of a step from here, relative to the size of each variable.
  template <class Derived>
  [[nodiscard]] double relative_length(const Eigen::MatrixBase<Derived>& step) const {
    return max_norm(step.cwiseQuotient(size));
  }
};

/// change ← ∇ℓ(to) − ∇ℓ(from), for the Lagrangian ℓ = objective_weight·f + λᵀc.
inline void lagrangian_change(const Point& from, const Point& to, double objective_weight,
                              const Vector& multipliers, Vector& change) {
  change = objective_weight * (to.gradient() - from.gradient());
  for (Index i = 0; i < multipliers.size(); ++i) {
    if (multipliers[i] == 0) continue;
    change += multipliers[i] * (to.jacobian().row(i) - from.jacobian().row(i)).transpose();
  }
}

}  // namespace talweg::detail
