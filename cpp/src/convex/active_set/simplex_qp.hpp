/// The dual of a bundle subproblem:
///
///     minimize ½αᵀKα + bᵀα   subject to   α ≥ 0,   Σ αᵢ = 1 over the cuts,
///
/// where K holds the products of the slopes. It is an active-set method that starts from the last
/// α, with the Cholesky factor of K + ρσσᵀ on the support, where σ marks the cuts. Adding or
/// dropping a member updates it. Each diagonal entry is raised by a little more than its rounding,
/// so dependent cuts need no special case: the step along their dependence is just very long.
#pragma once

#include <talweg/types.hpp>
#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

class SimplexQp {
 public:
  /// The entries before it are not in the sum. One that changes sides must be forgotten.
  void set_first_cut(Index first_cut) { first_cut_ = first_cut; }
  /// To be called when a row of K has changed, or all have.
  void forget(Index i);
  void forget_all() { members_.clear(); }

  /// `alpha` is feasible, and becomes the solution. K may be larger than b.
  void solve(const Matrix& K, const Vector& b, Vector& alpha);

 private:
  [[nodiscard]] double sigma(Index i) const { return i >= first_cut_ ? 1 : 0; }
  [[nodiscard]] Index count() const { return std::ssize(members_); }
  void match_support(const Matrix& K, const Vector& alpha);
  void add(const Matrix& K, Index i);
  void drop(Index position);
  /// Goes towards the minimum on the support. False if a member ran out on the way.
  bool descend(Vector& alpha);
  void measure(const Matrix& K, const Vector& b, const Vector& alpha);
  /// How far the rows of the support are from holding exactly.
  [[nodiscard]] double drift_of_rows() const;
  /// The entry whose gradient is most clearly negative, or −1.
  Index find_entrant(double decrease, double mean_norm, double drift);

  Index first_cut_ = 0;
  std::vector<Index> members_;
  Matrix L_;
  double rho_ = 0;
  Vector gradient_;  // less its level on the cuts
  Vector norms_;     // of the slopes
  Vector normal_, step_, scores_;
};

}  // namespace talweg::detail
