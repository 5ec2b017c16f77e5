/// A validated QP:
///
///     minimize ½xᵀPx + qᵀx   subject to   lower ≤ (Ax, x) ≤ upper.
///
/// Bounds and multipliers run over the m rows and then the n variables. A multiplier is positive at
/// an upper bound and negative at a lower one, and Px + q + Aᵀy + z = 0 at a solution.
#pragma once

#include <talweg/result.hpp>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The data that may change between solves without new factors.
struct QpVectors {
  QpVectors(Index n, Index m);

  [[nodiscard]] auto lb() const { return lower.tail(q.size()); }
  [[nodiscard]] auto ub() const { return upper.tail(q.size()); }
  /// The feasibility problem. It has q = 0, so it is never unbounded.
  [[nodiscard]] QpVectors without_q() const;

  Vector q;
  // Over the rows and then the variables:
  Vector lower, upper;
  Vector penalty;    ///< the ℓ1 penalty of an elastic constraint, in the dual active-set method
  Vector tolerance;  ///< a violation up to this is ignored there
};

/// The matrices must outlive it. An A without rows may have any number of columns.
struct QpMatrices {
  /// Throws `std::invalid_argument` if they are malformed, or P does not have n columns.
  QpMatrices(const AnyMatrix& P, const AnyMatrix& A, Index n);
  QpMatrices(const AnyMatrix&& P, const AnyMatrix& A, Index n) = delete;
  QpMatrices(const AnyMatrix& P, const AnyMatrix&& A, Index n) = delete;

  const AnyMatrix& P;
  const AnyMatrix& A;
  Index n, m;

  /// Validates the user's vectors, and writes them to `vectors`.
  void read(const Vector& q, const Vector& lower, const Vector& upper, const Vector& lb,
            const Vector& ub, QpVectors& vectors) const;
  /// For each diagonal entry of P, a shift that covers the rounding of the data.
  [[nodiscard]] Vector convexity_shifts() const;
  /// Whether P plus those shifts is positive semidefinite.
  [[nodiscard]] bool is_convex() const;
};

/// The point and the multipliers of an earlier result. Both are empty if there is none.
struct WarmStart {
  [[nodiscard]] bool empty() const { return x.size() == 0; }

  /// The earlier problem may have lacked the last rows, or the last variables. A multiplier that is
  /// not finite becomes 0.
  void assign(const Result& earlier, const QpVectors& data);

  Vector x;
  Vector multipliers;  ///< over the rows and then the variables
};

/// `y` with 0 for each multiplier of an infinite bound. It may cover the rows alone.
Vector on_finite_bounds(const Vector& y, const Vector& lower, const Vector& upper);

/// The median size of the bounds, of which `n` from `first_variable` on are of variables. A
/// variable's bound that admits 0 often stands for infinity, so it counts only as a last resort.
double typical_bound(const Vector& lower, const Vector& upper, Index first_variable, Index n);

}  // namespace talweg::detail
