/// The primal–dual Newton step on a `BarrierProblem`. With Σ = Σ z/distance and C = [J −I],
///
///     (H + Σ + δI)dv + Cᵀdy = −(∇φ + Cᵀy)
///               C·dv − γ·dy = −r.
///
/// δ is raised until the matrix has the inertia of a minimum. γ is a proximal term, as small as the
/// factorization allows, which copes with dependent rows. The slacks are eliminated.
#pragma once

#include "nlp/interior_point/barrier_hessian.hpp"
#include "nlp/interior_point/barrier_problem.hpp"
#include "nlp/interior_point/newton_system.hpp"

namespace talweg::detail {

class BarrierStep {
 public:
  explicit BarrierStep(const BarrierProblem& problem);

  /// Takes the first derivatives at a point, for the objective with the given weight.
  void linearize(const Point& point, double objective_weight);
  /// Sets ∇f + Cᵀy − lower_z + upper_z, which is zero in the fixed variables.
  void dual_residual(const BarrierPoint& at, Vector& residual) const;

  /// The least multipliers y that balance the gradient. Zero if they are huge.
  Vector least_squares_multipliers(const BarrierPoint& at);
  /// The step for r = 0. False if no δ gives an accurate one.
  bool compute(const BarrierHessian& hessian, const BarrierPoint& at, const Vector& r, double mu,
               BarrierPoint& step);
  /// The step for the objective ½‖r‖², with `at.y` = r and at least that δ.
  bool compute_for_restoration(const BarrierHessian* hessian, const BarrierPoint& at, double mu,
                               double min_delta, BarrierPoint& step);
  /// Another step with the last factors. Returns its error, over what is harmless.
  double solve(const BarrierPoint& at, const Vector& r, double mu, BarrierPoint& step);

  /// The search kept this share of the longest step. After short ones δ stays above a floor.
  void observe_search(double kept);

  /// ∇φ, as of the last step.
  [[nodiscard]] const Vector& phi_gradient() const { return phi_gradient_; }

 private:
  void set_matrices(const BarrierHessian* hessian, const BarrierPoint& at);
  bool correct_inertia(const BarrierPoint& at, const Vector& r, double mu, double min_delta,
                       double gamma, BarrierPoint& step);
  bool factor(double delta, double gamma);
  void add_row_terms(const Vector& y, Vector& sum) const;

  const BarrierProblem& problem_;
  Index n_, m_;
  NewtonSystem system_;
  Index border_ = 0;

  SparseMatrix rows_;  // Jᵀ, scaled
  Vector f_gradient_, phi_gradient_;
  // δ is the sum of these three.
  double min_delta_ = 0;  // a proximal term, like γ
  double caution_ = 0;    // what short searches called for
  double shift_ = 0;      // what the inertia called for

  double last_shift_ = 0;     // the last shift that was not zero
  double gamma_ = 0;          // zero until the first step
  bool is_singular_ = false;  // whether the last factors lacked negative pivots

  Vector sigma_, top_, bottom_, slack_compliance_;
  Vector dual_, rhs_, allowed_, solution_;
};

}  // namespace talweg::detail
