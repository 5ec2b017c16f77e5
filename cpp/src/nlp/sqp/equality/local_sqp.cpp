#include "nlp/sqp/equality/local_sqp.hpp"

#include "nlp/sqp/equality/kkt_subproblem.hpp"
#include "nlp/sqp/osculating_qp.hpp"

namespace talweg::detail {

LocalSqp::LocalSqp(Termination& termination, TangentSpace& space, KktSolver& solver, bool is_primal)
    : evaluator_(termination.evaluator()),
      space_(space),
      solver_(solver),
      is_primal_(is_primal),
      hessian_(evaluator_),
      unit_step_(termination) {}

void LocalSqp::reset(const Point& point) {
  multipliers_ = least_squares_multipliers(evaluator_, point);
}

Vector LocalSqp::prepare(const Point& point) {
  if (is_primal_) {
    space_.move_to(point);
    multipliers_ = space_.multipliers();
  }
  return multipliers_;
}

std::optional<Advance> LocalSqp::step(const Point& point, Point& next) {
  hessian_.move_to(point, 1, multipliers_);
  const Step step =
      evaluator_.bounds().has_equalities_alone()
          ? newton_step(point, hessian_.dense(), space_, solver_)
          : shortest_stationary_step(evaluator_, point, hessian_.dense(), multipliers_);
  multipliers_ = step.multipliers;
  return unit_step_.run(point, step, next);
}

}  // namespace talweg::detail
