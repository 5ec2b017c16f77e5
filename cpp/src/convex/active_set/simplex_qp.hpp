/// A QP over the unit simplex, the dual of a bundle subproblem:
///
///     minimize ½αᵀKα + bᵀα   subject to   α ≥ 0,   Σ αᵢ = 1 over the cuts,
///
/// where K is the Gram matrix of the subgradients and of the constraint rows. It is a primal
/// active-set method that starts from the last α, and updates the Cholesky factor of K + ρσσᵀ on
/// the support, where σ marks the cuts. Each diagonal entry is raised by a little more than its
/// rounding error, so dependent cuts need no special case: the step along their dependence is very
/// long, and the ratio test stops it.
#pragma once

#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

class SimplexQp {
 public:
  /// The entries before it are rows, which are not in the sum. One that changes between a row and a
  /// cut must be invalidated.
  void set_first_cut(Index first_cut) { first_cut_ = first_cut; }
  /// Call these when a row of K has changed, or all have.
  void invalidate(Index i);
  void reset() { support_.clear(); }

  /// `alpha` is feasible, and becomes the solution. K may be larger than b.
  void solve(const Matrix& K, const Vector& b, Vector& alpha);

 private:
  [[nodiscard]] double sigma(Index i) const { return i >= first_cut_ ? 1 : 0; }
  [[nodiscard]] Index count() const { return std::ssize(support_); }
  void match_support(const Matrix& K, const Vector& alpha);
  void add(const Matrix& K, Index i);
  void drop(Index position);
  /// Steps towards the minimum on the support. False if a weight reached 0 on the way.
  bool descend(Vector& alpha);
  void update_gradient(const Matrix& K, const Vector& b, const Vector& alpha);
  /// How far the rows of the support are from holding exactly.
  [[nodiscard]] double row_residual() const;
  /// The entry whose gradient is most clearly negative, or −1.
  Index choose_entering(double decrease, double mean_norm, double residual);

  Index first_cut_ = 0;
  std::vector<Index> support_;
  Matrix L_;
  double rho_ = 0;
  Vector gradient_;  // Kα + b, less its α-weighted mean on the cuts
  Vector norms_;     // of the subgradients
  Vector normal_, step_, scores_;
};

}  // namespace talweg::detail
