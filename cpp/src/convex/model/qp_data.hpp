/// A QP as the solvers see it: checked, with the limits of the m rows and of the n variables in one
/// vector.
#pragma once

#include <talweg/types.hpp>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The data that may change between solves without new factors.
struct QpVectors {
  QpVectors(Index n, Index m);

  [[nodiscard]] auto lb() const { return lower.tail(q.size()); }
  [[nodiscard]] auto ub() const { return upper.tail(q.size()); }
  /// With these nothing pulls x away, and only feasibility is at stake.
  [[nodiscard]] QpVectors without_q() const;

  Vector q;
  // Over the rows and then the bounds:
  Vector lower, upper;
  Vector price;      ///< of a violation, in the dual active-set method
  Vector tolerance;  ///< a violation up to this is ignored there
};

/// The matrices must outlive it. An A without rows may have any number of columns.
struct QpMatrices {
  /// Throws `std::invalid_argument` if they are malformed, or P does not have n columns.
  QpMatrices(const AnyMatrix& P, const AnyMatrix& A, Index n);

  const AnyMatrix& P;
  const AnyMatrix& A;
  Index n, m;

  /// Checks the vectors as the user gave them.
  void read(const Vector& q, const Vector& lower, const Vector& upper, const Vector& lb,
            const Vector& ub, QpVectors& vectors) const;
  /// What the rounding of the data may have taken from each diagonal entry of P.
  [[nodiscard]] Vector convexity_shifts() const;
  /// Whether P is positive definite with those added.
  [[nodiscard]] bool is_convex() const;
};

}  // namespace talweg::detail
