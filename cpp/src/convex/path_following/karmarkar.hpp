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
///   decides, or a fall so far short of ¼ that rounding has taken over.
#pragma once

#include "support/arrays.hpp"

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
  /// π, for which c − Aᵀπ was nearest to proving the bound.
  [[nodiscard]] const Vector& prices() const { return prices_; }

 private:
  [[nodiscard]] double potential_at(const Vector& x) const;

  Matrix A_;
  Vector c_, x_, prices_;
  double bound_;
};

}  // namespace talweg::detail
