#include "nlp/sqp/equality/kkt_subproblem.hpp"

#include "nlp/termination/termination.hpp"

namespace talweg::detail {

bool KktSubproblem::solve(const Point& point, const Cholesky& hessian) {
  set_step(newton_step(point, hessian.matrix(), space_, solver_));
  return true;
}

bool KktSubproblem::correct(const Point& /*point*/, const Point& trial, Step& correction) {
  correction = space_.full_step(space_.restoration(space_.c_at(trial)), step().multipliers);
  return true;
}

Step newton_step(const Point& point, const Matrix& L, TangentSpace& space, KktSolver& solver) {
  space.move_to(point);
  solver.factor(L, space.basis());
  if (const auto solution = solver.solve(point.gradient(), space.c()))
    return space.full_step(solution->d, solution->multipliers);
  space.blame_rank();
  throw Breakdown{
      "The KKT system is singular, or the Hessian is and kkt_solver must invert it. Start "
      "elsewhere, or try hessian='modified' or another kkt_solver."};
}

}  // namespace talweg::detail
