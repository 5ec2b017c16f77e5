#include "constrained/sqp.hpp"

#include <optional>

#include "constrained/restoration.hpp"
#include "core/milestone.hpp"
#include "core/progress.hpp"

namespace talweg::detail {
namespace {

constexpr int most_restorations = 5;

/// What to try when the iteration is stuck, cheapest first.
class Recovery {
 public:
  Recovery(Supervisor& supervisor, LagrangianModel& hessian, Subproblem& subproblem, Merit& merit)
      : supervisor_(supervisor), hessian_(hessian), subproblem_(subproblem), merit_(merit) {}

  /// Returns why to stop, if nothing is left.
  std::optional<Stop> attempt(Point& point) {
    const Assessment& now = supervisor_.check().assessment();
    if (supervisor_.investigate(point)) return std::nullopt;

    const bool is_hopeless = subproblem_.is_elastic() && !(now.distance <= 1e-6);
    if (!hessian_.is_fresh() && !is_hopeless && last_reset_.is_passed(point, now)) {
      supervisor_.monitor().note("Hessian reset");
      start_afresh(point);
      return std::nullopt;
    }
    if (now.is_feasible || ++restorations_ > most_restorations) return Stop::no_progress;

    switch (restore_feasibility(supervisor_, point)) {
      case Restoration::feasible:
        break;
      case Restoration::least_violation:
        if (!return_to_best(point)) return Stop::least_violation;
        break;
      case Restoration::failed:
        if (!return_to_best(point)) return Stop::no_progress;
    }
    subproblem_.raise_price();
    start_afresh(point);
    return std::nullopt;
  }

 private:
  void start_afresh(const Point& point) {
    hessian_.reset(point);
    merit_.reset();
    last_reset_.set(point, supervisor_.check().assessment());
  }

  /// A feasible point seen earlier is a better place to go on from than an infeasible dead end.
  bool return_to_best(Point& point) {
    if (!supervisor_.best().is_nearly_feasible()) return false;
    Point best = point;
    best.x = supervisor_.best().x();
    if (!supervisor_.evaluator().evaluate(best) || !supervisor_.differentiate(best)) return false;
    supervisor_.monitor().before_step();
    supervisor_.advance(point, best);
    return true;
  }

  Supervisor& supervisor_;
  LagrangianModel& hessian_;
  Subproblem& subproblem_;
  Merit& merit_;
  int restorations_ = 0;
  Milestone last_reset_;
};

}  // namespace

Stop sqp(Supervisor& supervisor, Point& point, LagrangianModel& hessian, Subproblem& subproblem,
         Merit& merit, Search& search) {
  Recovery recovery(supervisor, hessian, subproblem, merit);
  Progress progress;
  Point next = supervisor.evaluator().make_point();
  hessian.reset(point);

  while (true) {
    hessian.solve(point, subproblem);
    const Step& step = subproblem.step();

    const Order order = supervisor.review(point, step.multipliers);
    if (order == Order::finish) return Stop::finished;
    if (order == Order::redo) continue;

    merit.update(point, step);
    const auto advance = progress.is_stuck() ? std::nullopt : search.run(point, step, next);
    if (!advance) {
      if (const auto stop = recovery.attempt(point)) return *stop;
      progress.restart();
      continue;
    }
    progress.record(*advance, supervisor.check().assessment().error);
    if (subproblem.is_elastic()) supervisor.monitor().note("elastic");

    hessian.learn(point, next, step, advance->alpha);
    supervisor.advance(point, next);
  }
}

}  // namespace talweg::detail
