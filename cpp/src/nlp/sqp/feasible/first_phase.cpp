#include "nlp/sqp/feasible/first_phase.hpp"

#include "nlp/sqp/restoration.hpp"

namespace talweg::detail {
namespace {

constexpr int max_projections = 4;

/// Newton's method for a point that is `depth` inside.
bool move_inside(Evaluator& evaluator, FeasibleSet& set, double depth, Point& point) {
  const Bounds& bounds = evaluator.bounds();
  Point next = point;
  for (int i = 0; i < max_projections; ++i) {
    const auto step = set.step_inside(point, depth);
    if (!step) return false;
    bounds.move(point.x, *step, next.x);
    set.keep_linear_rows(point, next.x);
    if (!evaluator.evaluate(next) || !evaluator.differentiate(next)) return false;
    point.swap(next);
    if (bounds.meet_inequalities(point.c())) return true;
  }
  return false;
}

}  // namespace

std::optional<Stop> find_feasible_start(Termination& termination, FeasibleSet& set, Point& point) {
  const Restoration outcome = restore_feasibility(termination, point);
  if (outcome == Restoration::least_violation) return Stop::least_violation;

  bool was_inside = false;
  // An objective is often undefined on the boundary itself, so a failure calls for more depth.
  for (const double depth : {1e-8, 1e-5, 1e-2, 1e-12, 0.0}) {
    Point inside = point;
    if (!move_inside(termination.evaluator(), set, depth, inside)) continue;
    was_inside = true;
    if (!termination.admit_objective(inside)) continue;
    point = std::move(inside);
    return std::nullopt;
  }
  if (was_inside) {
    throw Breakdown{
        "The objective, or its gradient, cannot be evaluated at the feasible point that was found. "
        "Start at a feasible point where it can."};
  }
  if (outcome == Restoration::failed) return Stop::no_progress;
  throw Breakdown{
      "No point was found at which the inequalities hold exactly; they may leave no interior. Give "
      "a feasible start, or use sqp."};
}

}  // namespace talweg::detail
