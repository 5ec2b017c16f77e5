/// The positive definite matrix B of an SQP iteration, which stands for the Hessian of the
/// Lagrangian.
#pragma once

#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/conjugate_pairs.hpp"
#include "nlp/sqp/subproblem.hpp"

namespace talweg::detail {

class LagrangianModel {
 public:
  virtual ~LagrangianModel() = default;

  /// Solves the subproblem at `point` with B.
  virtual void solve(const Point& point, Subproblem& subproblem) = 0;
  /// Sees the share `alpha` of that step taken.
  virtual void learn(const Point& from, const Point& to, const Step& step, double alpha) = 0;
  /// Forgets all that it has learnt.
  virtual void reset(const Point& point) = 0;
  [[nodiscard]] virtual bool is_fresh() const = 0;
};

/// Powell's BFGS estimate, from pairs that are made conjugate where they agree.
class EstimatedModel final : public LagrangianModel {
 public:
  explicit EstimatedModel(Bfgs& estimate)
      : estimate_(estimate), pairs_(estimate.factor().lower().rows()) {}

  void solve(const Point& point, Subproblem& subproblem) override;
  void learn(const Point& from, const Point& to, const Step& step, double alpha) override;
  void reset(const Point& point) override;
  [[nodiscard]] bool is_fresh() const override { return estimate_.is_fresh(); }

 private:
  Bfgs& estimate_;
  ConjugatePairs pairs_;
  Vector s_, y_;
  bool is_first_step_ = true;
};

/// The Hessian H, made definite as H + ρAᵀA + τI. A holds the constraints that were active in the
/// last step. If they stay so, ρ changes the multipliers but not the step, and the rate stays
/// quadratic wherever H is positive along the constraints. τ takes care of the rest, and shrinks
/// with the residual.
class ExactModel final : public LagrangianModel {
 public:
  explicit ExactModel(Evaluator& evaluator);

  void solve(const Point& point, Subproblem& subproblem) override;
  void learn(const Point& from, const Point& to, const Step& step, double alpha) override;
  void reset(const Point& point) override;
  [[nodiscard]] bool is_fresh() const override { return is_fresh_; }

 private:
  void note_active_set(const Point& point, const Step& step);
  void gather_normals(const Point& point);
  void convexify(const Point& point);
  bool try_factor(double rho, double tau);

  Evaluator& evaluator_;
  const Bounds& bounds_;
  bool is_fresh_ = true;
  Vector multipliers_;  // zero for a row that is not active
  Mask is_on_bound_;
  double residual_ = 0;  // of stationarity, with those multipliers
  double caution_ = 0;   // τ over the residual, at least
  double rho_ = 0;

  AnyMatrix given_;
  Matrix hessian_, normals_, trial_;  // H, and AᵀA with unit rows
  Vector row_weights_;                // of each row in AᵀA
  Cholesky factor_;
};

}  // namespace talweg::detail
