/// Newton's method on the optimality conditions: SQP with the Hessian of the Lagrangian as it is,
/// and whole steps. It converges quadratically from near any regular stationary point, be that a
/// minimum or not, and may do anything from farther away.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006): §14.1 for
/// equalities, §14.3 for the primal version, and §15.1 for inequalities. Departure: the search for
/// the QP's shortest stationary point is limited, as `shortest_stationary_step` says.
#pragma once

#include "nlp/globalization/backtracking.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {

class LocalSqp final : public Stepper {
 public:
  /// `space` and `solver` serve if there are equalities alone. The primal version needs that: it
  /// takes the least-squares multipliers at each point, in place of those of the last QP.
  LocalSqp(Termination& termination, TangentSpace& space, KktSolver& solver, bool is_primal);

  void reset(const Point& point) override;
  Vector prepare(const Point& point) override;
  std::optional<Advance> step(const Point& point, Point& next) override;

 private:
  Evaluator& evaluator_;
  TangentSpace& space_;
  KktSolver& solver_;
  bool is_primal_;
  Hessian hessian_;
  UnitStep unit_step_;
  Vector multipliers_;
};

}  // namespace talweg::detail
