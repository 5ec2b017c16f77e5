/// The primal–dual Newton step on a `BarrierProblem`. With C = [J −I], and a diagonal Σ that sums
/// z/distance over the bounds of each variable,
///
///     (H + Σ + δI)dv + Cᵀdy = −(∇φ + Cᵀy)
///               C·dv − γ·dy = −r.
///
/// The inertia correction raises δ until H + Σ + δI is positive definite on the null space of C,
/// which the signs of the pivots show. γ is 0 unless the rows prove to be dependent. The slacks are
/// eliminated before the matrix is factored.
#pragma once

#include "nlp/interior_point/barrier_hessian.hpp"
#include "nlp/interior_point/barrier_problem.hpp"
#include "nlp/kkt/newton_system.hpp"

namespace talweg::detail {

class BarrierStep {
 public:
  /// Restarts `system`, and keeps a reference to both.
  BarrierStep(const BarrierProblem& problem, NewtonSystem& system);

  /// Takes the first derivatives at a point, for the objective with the given weight.
  void linearize(const Point& point, double objective_weight);
  /// Puts C and that Hessian, or none, into the system. Each computation begins with this.
  void set_matrices(const BarrierHessian* hessian, const BarrierPoint& at);
  /// Sets ∇f + Cᵀy − lower_z + upper_z, which is zero in the fixed variables.
  void dual_residual(const BarrierPoint& at, Vector& residual) const;

  /// The y that minimizes ‖∇f + Cᵀy‖₂, or zero if ‖y‖∞ > 1000. The z are left out: they are mere
  /// guesses, and many small ones can outweigh ∇f and give y, and so H, the wrong sign.
  Vector least_squares_multipliers(const BarrierPoint& at);
  /// The step for r = 0. False if no δ gives an accurate one.
  bool compute(const BarrierHessian& hessian, const BarrierPoint& at, const Vector& r, double mu,
               BarrierPoint& step);
  /// The step for the objective ½‖r‖², with `at.y` = r and at least that δ. Here δ damps the
  /// relative step dx/`lengths`, so that the units of x do not matter.
  bool compute_for_restoration(const BarrierHessian* hessian, const BarrierPoint& at, double mu,
                               double min_delta, const Vector& lengths, BarrierPoint& step);
  /// Another step with the last factors. Returns its error, as `Refinement` does.
  double solve(const BarrierPoint& at, const Vector& r, double mu, BarrierPoint& step);

  /// Makes ∇φ that of another μ, for a step that was combined from others.
  void set_mu(const BarrierPoint& at, double mu);

  /// The line search kept this fraction of the longest step. A small fraction raises δ for the next
  /// steps, as a smaller trust region would.
  void observe_search(double fraction);
  /// Starts that δ at 1, from which each full step lowers it tenfold.
  void damp() { regularization_ = 1; }

  /// ∇φ, as of the last step.
  [[nodiscard]] const Vector& phi_gradient() const { return phi_gradient_; }

 private:
  bool correct_inertia(const BarrierPoint& at, const Vector& r, double mu, double min_delta,
                       double min_gamma, BarrierPoint& step);
  enum class Curvature : std::uint8_t { positive, negative, singular };
  Curvature factor(double delta, double gamma);
  void set_diagonal(double delta, double gamma);
  void add_row_terms(const Vector& y, Vector& sum) const;

  const BarrierProblem& problem_;
  Index n_, m_;
  NewtonSystem& system_;
  Index border_ = 0;  // the number of columns in the Hessian's border

  SparseMatrix rows_;           // Jᵀ, scaled
  SparseMatrix bordered_rows_;  // the same, followed by the border
  SparseMatrix zero_hessian_;
  Vector f_gradient_, phi_gradient_;
  // δ is the sum of these two.
  double regularization_ = 0;  // after short steps
  double shift_ = 0;           // the inertia correction

  double last_shift_ = 0;   // the last shift that was not zero
  int singular_steps_ = 0;  // in a row, that needed a γ

  Vector delta_weights_;  // over v; empty if all are 1
  Vector sigma_, top_, bottom_;
  Vector slack_inverse_;  // (Σ + δI)⁻¹ in the slacks, and 0 for an equality
  Vector dual_, rhs_, allowed_, solution_;
};

}  // namespace talweg::detail
