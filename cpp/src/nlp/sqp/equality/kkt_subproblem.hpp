#pragma once

#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"
#include "nlp/sqp/subproblem.hpp"

namespace talweg::detail {

/// The QP of an SQP iteration with equalities alone, solved as a linear system. It never turns
/// elastic, and throws `Breakdown` where the system is singular.
class KktSubproblem final : public Subproblem {
 public:
  KktSubproblem(Evaluator& evaluator, TangentSpace& space, KktSolver& solver)
      : Subproblem(evaluator), space_(space), solver_(solver) {}

  bool solve(const Point& point, const Cholesky& hessian) override;
  bool correct(const Point& point, const Point& trial, Step& correction) override;

 private:
  TangentSpace& space_;
  KktSolver& solver_;
};

/// Newton's step on the optimality conditions, with L for the Hessian of the Lagrangian. It moves
/// `space` to the point, and throws `Breakdown` where the system is singular.
Step newton_step(const Point& point, const Matrix& L, TangentSpace& space, KktSolver& solver);

}  // namespace talweg::detail
