#pragma once

#include "convex/model/qp_data.hpp"
#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

/// An LP as the simplex methods see it:
///
///     minimize costᵀx   subject to   [A I]x = 0,   lower ≤ x ≤ upper.
///
/// The last m variables are the slacks, −Ax. Everything is scaled by powers of two, which is
/// exact, so that the entries, the costs and the bounds are typically of order 1.
struct ScaledLp {
  ScaledLp(const SparseMatrix& A, const QpVectors& data);

  /// The user's n variables, of a point or of a direction.
  [[nodiscard]] Vector user_x(const Vector& x) const;
  /// Over the rows and then the variables. The reduced cost of an infinite bound is dropped.
  [[nodiscard]] Vector user_multipliers(const Vector& reduced_costs) const;
  [[nodiscard]] Vector user_row_weights(const Vector& weights) const;

  // The other way.
  [[nodiscard]] Vector scaled_x(const Vector& user_x) const;
  [[nodiscard]] Vector reduced_costs(const Vector& user_multipliers) const;

  int m, n;
  SparseLines columns;  ///< of [A I]
  SparseLines rows;     ///< of A
  Vector cost, lower, upper;

 private:
  void scale_matrix();

  Vector scales_;  // the user's value of each variable over the scaled one
  double cost_scale_ = 1;
};

}  // namespace talweg::detail
