#include "nlp/sqp/equality/reduced_newton.hpp"

namespace talweg::detail {

std::optional<Advance> ReducedNewton::step(const Point& point, TangentSpace& space, Point& next) {
  hessian_.move_to(point, 1, space.multipliers());
  solver_.factor(hessian_.dense(), space.basis());
  const auto tangent = solver_.solve(point.gradient(), Vector::Zero(space.c().size()));
  if (!tangent) {
    throw Breakdown{"The reduced Hessian is singular. Start elsewhere, or allow a line search."};
  }

  Vector c = space.c();
  if (has_two_phases_) {
    next.x = point.x + tangent->d;
    if (!evaluator_.evaluate_rows(next)) return std::nullopt;
    c = space.c_at(next);
  }
  const Step step = space.full_step(tangent->d + space.restoration(c), space.multipliers());
  return unit_step_.run(point, step, next);
}

}  // namespace talweg::detail
