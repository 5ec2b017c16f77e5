/// The positive definite matrix B of an SQP iteration, which stands for the Hessian of the
/// Lagrangian.
#pragma once

#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/conjugate_pairs.hpp"
#include "nlp/sqp/elastic_qp.hpp"

namespace talweg::detail {

class SqpHessian {
 public:
  virtual ~SqpHessian() = default;

  /// Solves the subproblem at `point` with B.
  virtual void solve(const Point& point, QpSubproblem& subproblem) = 0;
  /// Takes in that step, of which the search accepted the fraction `alpha`.
  virtual void update(const Point& from, const Point& to, const Step& step, double alpha) = 0;
  /// Drops what the updates have gathered.
  virtual void reset(const Point& point) = 0;
  /// Begins near a solution, with its multipliers of the rows and then the bounds.
  virtual void warm_start(const Point& point, const Vector& multipliers) = 0;
  /// Whether there has been no update since the last reset.
  [[nodiscard]] virtual bool is_fresh() const = 0;
};

/// BFGS with Powell damping, from pairs that are made conjugate where they agree.
class BfgsHessian final : public SqpHessian {
 public:
  explicit BfgsHessian(Bfgs& estimate)
      : estimate_(estimate), pairs_(estimate.factor().lower().rows()) {}

  void solve(const Point& point, QpSubproblem& subproblem) override;
  void update(const Point& from, const Point& to, const Step& step, double alpha) override;
  void reset(const Point& point) override;
  void warm_start(const Point& point, const Vector& multipliers) override;
  [[nodiscard]] bool is_fresh() const override { return estimate_.is_fresh(); }

 private:
  Bfgs& estimate_;
  ConjugatePairs pairs_;
  Vector s_, y_;
  bool is_first_step_ = true;
};

/// The exact Hessian H, convexified as H + ρAᵀA + τI. A holds the constraints that were active in
/// the last step. If they stay so, ρ changes the multipliers but not the step, and the rate stays
/// quadratic wherever H is positive definite on their null space. The regularization τ covers the
/// other cases, and shrinks with the residual.
class ConvexifiedHessian final : public SqpHessian {
 public:
  explicit ConvexifiedHessian(Evaluator& evaluator)
      : evaluator_(evaluator), bounds_(evaluator.bounds()), factor_(bounds_.n()) {}

  void solve(const Point& point, QpSubproblem& subproblem) override;
  void update(const Point& from, const Point& to, const Step& step, double alpha) override;
  void reset(const Point& point) override;
  void warm_start(const Point& point, const Vector& multipliers) override;
  [[nodiscard]] bool is_fresh() const override { return is_fresh_; }

 private:
  void record_active_set(const Point& point, const Step& step);
  void measure_residual(const Point& point);
  void form_normal_matrix(const Point& point);
  void convexify(const Point& point);
  bool try_factor(double rho, double tau);

  Evaluator& evaluator_;
  const Bounds& bounds_;
  bool is_fresh_ = true;
  Vector multipliers_;  // zero for a row that is not active
  Mask is_on_bound_;
  double residual_ = 0;  // of stationarity, with those multipliers
  // τ ≥ regularization_·residual_/‖scale‖∞. It grows after α < 1, and falls after α = 1.
  double regularization_ = 0;
  double rho_ = 0;

  AnyMatrix given_;
  Matrix hessian_, normals_, trial_;  // H, and AᵀA with unit rows
  Vector row_weights_;                // of each row in AᵀA
  Cholesky factor_;
};

}  // namespace talweg::detail
