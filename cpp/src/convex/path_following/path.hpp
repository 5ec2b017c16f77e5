/// An iterate (w, s, μ) near the central path of a monotone problem, and Newton's steps from it.
///
/// On the path xs = μ, and the residual (0, s) − Mw − q is μ/μ₀ times the first. So it serves the
/// feasible methods and the infeasible ones alike.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §21.2 and
/// §22.2. Departures, both against rounding: each step also removes what the residual has drifted,
/// and the matrix has a slight shift, which shrinks when it bends the steps and grows when they are
/// inaccurate.
#pragma once

#include "convex/path_following/mixed_lcp.hpp"
#include "linalg/sparse/refinement.hpp"

namespace talweg::detail {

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
  Pair centring_step();
  /// Towards xs = 0 and no residual.
  Pair affine_step();
  /// To first order it changes xs by `change`, and leaves `share` of the residual that μ calls for.
  Pair step(const Vector& change, double share);
  /// The same, and it leaves the residual alone.
  Pair tangent_step(const Vector& change);

  /// A move that would make the first entry of w negative ends where that is 0.
  void guard_first_entry() { is_guarded_ = true; }
  void move_to(Pair point, double mu);

  [[nodiscard]] Index factorizations() const { return factorizations_; }

 private:
  Pair solve(const Vector& change, const Vector& removed);
  bool factor_shifted();
  void measure();

  MixedLcp& problem_;
  Pair point_;
  double mu_;
  Vector residual_;
  Vector residual_per_mu_;
  bool is_guarded_ = false;

  Vector diagonal_;
  double shift_;
  double min_sound_shift_ = 0;
  bool is_hindered_ = false;  // whether the shift has bent a step visibly
  Refinement refinement_;
  Index factorizations_ = 0;
};

}  // namespace talweg::detail
