#pragma once

#include "convex/active_set/dual_active_set.hpp"
#include "nlp/globalization/merit.hpp"
#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// The QP of an SQP iteration,
///
///     minimize ∇fᵀd + ½dᵀBd   subject to   lower ≤ c + Jd ≤ upper,   lb ≤ x + d ≤ ub.
///
/// When its constraints are inconsistent it becomes the elastic QP: the rows may be violated, and
/// Σ penaltyᵢ·violationᵢ joins the objective, while the bounds on x stay hard. It keeps its working
/// set from one point to the next.
class QpSubproblem {
 public:
  explicit QpSubproblem(const Evaluator& evaluator);
  virtual ~QpSubproblem() = default;

  /// Takes the working set from the multipliers of the rows and then the bounds.
  void warm_start(const Vector& multipliers) { qp_.warm_start({}, multipliers); }
  /// False if rounding defeats the QP solver. The step is then zero.
  virtual bool solve(const Point& point, const Cholesky& hessian);
  /// The elastic QP of feasibility restoration: no ∇f, and the given penalty on every row.
  bool solve_for_feasibility(const Point& point, const Cholesky& hessian, const Vector& penalties);
  /// The second-order correction e for a `trial` at x + d: the change in the step when each row is
  /// shifted by c(x + d) − c − Jd. It reuses the factors, and leaves `step()` as it is.
  virtual bool correct(const Point& point, const Point& trial, Step& correction);

  [[nodiscard]] const Step& step() const { return step_; }
  [[nodiscard]] bool is_elastic() const { return is_elastic_; }
  /// Makes later elastic steps weigh feasibility ten times as much.
  void raise_elastic_penalty();

 protected:
  void set_step(Step step) { step_ = std::move(step); }

 private:
  void linearize(const Point& point, const Cholesky& hessian);
  bool solve_elastic_qp(const Point& point, const Cholesky& hessian);
  bool solve_with_penalty(const Point& point, double penalty);
  bool read_step(const Point& point, bool is_solved);

  const Evaluator& evaluator_;
  const Bounds& bounds_;
  DualActiveSet qp_;
  QpVectors data_;
  Step step_;

  bool is_elastic_ = false;
  double penalty_ = 0;            // penaltyᵢ = penalty_·row_weights_[i]
  double penalty_over_gradient_;  // penalty_/‖∇f‖∞ when the QP turns elastic
  Vector row_weights_;  // fixed while the steps stay elastic, so that all minimize one function
};

/// The weights 1/‖∇cᵢ‖∞, which turn each row's violation into a distance in x, roughly.
Vector distance_weights(const Bounds& bounds, const Point& point);

}  // namespace talweg::detail
