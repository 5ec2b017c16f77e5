/// Karmarkar's method, for an LP in projective form:
///
///     minimize cᵀx   subject to   Ax = 0,   xₙ = 1,   x ≥ 0,
///
/// whose feasible set is bounded. Each iteration raises a lower bound v on the optimum if it can,
/// and lowers the potential n·log(cᵀx − v) − Σ log xᵢ by at least ¼.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 26.3 and §26.4.3. Departures:
/// - It projects by a dense QR factorization. The book's normal equations lose twice the digits.
/// - The book leaves the search open. It tries the step of the proof, and some that go most of the
///   way to the boundary.
/// - The book stops at a potential that only exact arithmetic reaches. Here the caller's test
///   decides, or a decrease below 0.1, which only rounding error can cause.
#pragma once

#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

class Karmarkar {
 public:
  /// `x` is feasible and positive, and `bound` is not above the optimum.
  Karmarkar(Matrix A, Vector c, Vector x, double bound);

  /// False once rounding keeps the potential from falling.
  bool step();

  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] double potential() const { return potential_at(x_); }
  /// The multipliers π from the last increase of the bound.
  [[nodiscard]] const Vector& duals() const { return duals_; }

 private:
  [[nodiscard]] double potential_at(const Vector& x) const;

  Matrix A_;
  Vector c_, x_, duals_;
  double bound_;
};

/// Solves the LP of A and `termination.data()` in projective form.
///
/// The variables are shifted, mirrored or split to be nonnegative. A big-M artificial column makes
/// the start feasible, and a bound on the sum of the variables makes the set bounded. If either is
/// active at the end, it looks for a certificate of infeasibility or unboundedness, and then tries
/// larger ones.
void run_karmarkar(const SparseMatrix& A, QpTermination& termination);

}  // namespace talweg::detail
