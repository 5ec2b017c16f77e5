#include "nlp/sqp/feasible/feasible_sqp.hpp"

#include "nlp/globalization/armijo.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/scaling/first_step.hpp"
#include "nlp/sqp/feasible/feasible_arc.hpp"
#include "nlp/sqp/sqp.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {
namespace {

constexpr double armijo_fraction = 1e-7;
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
    if (bounds.satisfy_inequalities(point.c())) return true;
  }
  return false;
}

/// Phase one: minimizes the violation, which leads to the boundary, and then steps just inside.
/// Returns why to stop, if it fails.
std::optional<Stop> find_feasible_start(Termination& termination, GuardedModel& model,
                                        Point& point) {
  const Restoration outcome = restore_feasibility(termination, point);
  if (outcome == Restoration::least_violation) return Stop::least_violation;

  bool was_inside = false;
  // An objective is often undefined on the boundary itself, so a failure calls for more depth.
  for (const double depth : {1e-8, 1e-5, 1e-2, 1e-12, 0.0}) {
    Point inside = point;
    if (!move_inside(termination.evaluator(), model.feasible_set(), depth, inside)) continue;
    was_inside = true;
    termination.monitor().before_step();
    model.set_has_objective(true);
    if (termination.begin_phase_two(inside)) {
      point = std::move(inside);
      return std::nullopt;
    }
    model.set_has_objective(false);
  }
  if (was_inside) {
    throw Breakdown{
        "The objective, or its gradient, cannot be evaluated at the feasible point that was found. "
        "Start at a feasible point where it can."};
  }
  if (outcome == Restoration::failed) return Stop::no_progress;
  throw Breakdown{
      "No point was found at which the inequalities hold exactly; they may leave no interior. Give "
      "a feasible start, or use `Method::sqp`."};
}

class FeasibleSqp final : public Stepper {
 public:
  FeasibleSqp(Termination& termination, FeasibleSet& set)
      : termination_(termination),
        set_(set),
        hessian_(termination.bounds().n()),
        arc_(termination.evaluator()) {}

  void reset(const Point& point) override {
    hessian_.reset(moderating_scale(steepest_descent_curvature(point)));
  }

  Vector prepare(const Point& point) override {
    arc_.solve_sqp(point, hessian_.factor());
    return arc_.multipliers();
  }

  std::optional<AcceptedStep> step(const Point& point, Point& next) override {
    arc_.tilt(point);
    arc_.bend(point);
    const auto advance = search(point, next);
    if (advance) update_hessian(point, next);
    return advance;
  }

 private:
  /// The guarded model makes `evaluate` fail where an inequality is violated.
  std::optional<AcceptedStep> search(const Point& point, Point& next) {
    const double slope = point.gradient().dot(arc_.direction());
    const double noise = 2 * point.noise[0];
    for (double t = 1; t > epsilon; t /= 2) {
      termination_.bounds().move(point.x, t * arc_.direction() + t * t * arc_.correction(), next.x);
      if (next.x == point.x) break;
      set_.keep_linear_rows(point, next.x);
      if (!termination_.evaluate(next)) continue;

      const double change = next.f() - point.f();
      if (change <= 0 && is_sufficient_decrease(change, t, slope, noise, armijo_fraction)) {
        if (termination_.differentiate(next)) return AcceptedStep{t, -change, noise};
      } else if (-t * slope < 0.01 * noise && t < 0.1) {
        break;  // shorter steps would change nothing that can be seen
      }
    }
    return std::nullopt;
  }

  void update_hessian(const Point& point, const Point& next) {
    const Vector s = next.x - point.x;
    Vector y;
    lagrangian_change(point, next, 1, arc_.multipliers(), y);
    hessian_.apply_powell_damping(s, y);
    hessian_.update(s, y);
    if (hessian_.is_degenerate(next.scale)) reset(next);
  }

  Termination& termination_;
  FeasibleSet& set_;
  Bfgs hessian_;
  FeasibleArc arc_;
};

}  // namespace

Stop feasible_sqp(Termination& termination, Point& point) {
  auto& model = dynamic_cast<GuardedModel&>(termination.evaluator().model());
  if (termination.is_phase_one()) {
    if (const auto stop = find_feasible_start(termination, model, point)) return *stop;
  }
  FeasibleSqp method(termination, model.feasible_set());
  return iterate(termination, point, method);
}

}  // namespace talweg::detail
