#pragma once

#include "convex/model/qp_data.hpp"
#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

/// An LP as the simplex methods see it:
///
///     minimize costᵀx   subject to   [A I]x = 0,   lower ≤ x ≤ upper.
///
/// The last m variables are minus the rows. Everything is scaled by powers of two, which round
/// nothing, so that the entries, the costs and the limits are typically of order 1.
struct ScaledLp {
  ScaledLp(const SparseMatrix& A, const QpVectors& data);

  /// Of the n variables that were given. It serves for directions too.
  [[nodiscard]] Vector user_x(const Vector& x) const;
  /// Over the rows and then the bounds. A cost that points at no limit is dropped.
  [[nodiscard]] Vector user_multipliers(const Vector& reduced_costs) const;
  [[nodiscard]] Vector user_row_weights(const Vector& prices) const;

  // The other way.
  [[nodiscard]] Vector scaled_x(const Vector& user_x) const;
  [[nodiscard]] Vector reduced_costs(const Vector& user_multipliers) const;

  int m, n;
  SparseLines columns;  ///< of [A I]
  SparseLines rows;     ///< of A
  Vector cost, lower, upper;

 private:
  void balance_entries();

  Vector units_;  // of each variable, in the user's terms
  double cost_unit_ = 1;
};

}  // namespace talweg::detail
