#pragma once

#include <talweg/qp.hpp>

#include "convex/path_following/mixed_lcp.hpp"
#include "linalg/sparse/refinement.hpp"

namespace talweg::detail {

/// An iterate (w, s, μ) near the central path of a monotone problem, and Newton's steps from it.
///
/// On the path xs = μ, and the residual (0, s) − Mw − q is μ/μ₀ times its first value. So it serves
/// the feasible methods and the infeasible ones alike.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §21.2 and
/// §22.2. Departures, both against rounding errors: each step also removes the drift of the
/// residual, and the matrix is regularized by a small shift, which shrinks when it distorts the
/// steps and grows when they are inaccurate.
class Path {
 public:
  /// `problem` must outlive it.
  Path(MixedLcp& problem, Pair start, double mu);

  [[nodiscard]] const Pair& point() const { return point_; }
  [[nodiscard]] double mu() const { return mu_; }
  [[nodiscard]] const Vector& residual() const { return residual_; }

  /// False if the matrix cannot be factored. The steps below need it.
  [[nodiscard]] bool factor();
  /// Towards xs = μ.
  Pair centring_step() { return step(mu_ - point_.products().array(), 1); }
  /// Towards xs = 0 and no residual.
  Pair affine_step() { return step(-point_.products(), 0); }
  /// To first order it changes xs by `change`, and leaves `fraction` of the path's residual at μ.
  Pair step(const Vector& change, double fraction);
  /// The same, and it leaves the residual alone.
  Pair tangent_step(const Vector& change);

  /// A move that would make the first entry of w negative ends where that is 0.
  void guard_first_entry() { is_guarded_ = true; }
  void move_to(Pair point, double mu);

  [[nodiscard]] Index factorizations() const { return factorizations_; }

 private:
  Pair solve(const Vector& change, const Vector& removed);
  bool factor_shifted();
  void update_residual();

  MixedLcp& problem_;
  Pair point_;
  double mu_;
  Vector residual_;
  Vector residual_per_mu_;
  bool is_guarded_ = false;

  Vector diagonal_;
  double shift_;
  double min_accurate_shift_ = 0;
  bool is_shift_too_large_ = false;  // whether the shift has distorted a step
  Refinement refinement_;
  Index factorizations_ = 0;
};

/// One iteration of a path-following method; false if it could not move. With δ = ‖xs/μ − 1‖₂:
///
///     21.3  small neighbourhood   centre fully; then the longest affine step with δ ≤ ½
///     21.7  modified field        the same, along an arc that suits degenerate pairs
///     21.9  large neighbourhood   the best centring; then that arc, in 0.01 ≤ xs/μ ≤ 100
///     24.1  largest step          the least μ between the two steps' ends with δ ≤ ¼
///     24.3  safeguarded           the same with δ ≤ ½, after centring where that helps
///
/// From an infeasible start the first two are 22.8. The numbers are those of the algorithms in
/// Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006). Departures:
/// - The edge of a neighbourhood is found by marching and bisection, which serves lines and arcs.
///   No step cuts μ by more than 1e-12, or the pairs would be rounding error.
/// - The best centring step is the best of a geometric series.
/// - Rounding may leave an iterate outside. It is then only centred, by a shorter step if need be.
/// - Mehrotra's method is not in the book. It keeps no neighbourhood, and is the fastest.
bool take_path_step(Path& path, QpVariant variant);

/// δ. It is infinite unless x and s are positive.
double proximity(const Pair& point, double mu);

}  // namespace talweg::detail
