#pragma once

#include "convex/active_set/dual_active_set.hpp"
#include "nlp/globalization/merit.hpp"
#include "nlp/model/evaluator.hpp"

namespace talweg::detail {

/// The QP of an SQP iteration,
///
///     minimize ∇fᵀd + ½dᵀBd   subject to   lower ≤ c + Jd ≤ upper,   lb ≤ x + d ≤ ub.
///
/// When its constraints are inconsistent it turns elastic: each row may be violated at a price,
/// while the bounds stay hard. It keeps its working set from one point to the next.
class Subproblem {
 public:
  explicit Subproblem(const Evaluator& evaluator);
  virtual ~Subproblem() = default;

  /// False if rounding defeats the QP solver. The step is then zero.
  virtual bool solve(const Point& point, const Cholesky& hessian);
  /// The same for the violation alone: no ∇f, and every row elastic at the given price.
  bool solve_for_feasibility(const Point& point, const Cholesky& hessian, const Vector& prices);
  /// The second-order correction e for a `trial` at x + d: the change in the step when each row is
  /// shifted by what its linearization missed there. It reuses the factors, and leaves `step()`.
  virtual bool correct(const Point& point, const Point& trial, Step& correction);

  [[nodiscard]] const Step& step() const { return step_; }
  [[nodiscard]] bool is_elastic() const { return is_elastic_; }
  /// Makes later elastic steps care more about feasibility.
  void raise_price();

 protected:
  void set_step(Step step) { step_ = std::move(step); }

 private:
  void linearize(const Point& point, const Cholesky& hessian);
  bool solve_elastic(const Point& point, const Cholesky& hessian);
  bool solve_at_price(const Point& point, double price);
  bool read_step(const Point& point, bool is_solved);

  const Evaluator& evaluator_;
  const Bounds& bounds_;
  DualActiveSet qp_;
  QpVectors data_;
  Step step_;

  bool is_elastic_ = false;
  double price_ = 0;  // of a unit of distance from a row
  double price_over_gradient_;
  Vector row_weights_;  // fixed while the steps stay elastic, so that they share one objective
};

/// Weights that turn each row's violation into a distance in x, roughly.
Vector distance_weights(const Bounds& bounds, const Point& point);

}  // namespace talweg::detail
