#include "constrained/sqp.hpp"

#include <cmath>
#include <optional>

#include "constrained/arc_search.hpp"
#include "constrained/restoration.hpp"
#include "constrained/subproblem.hpp"
#include "core/progress.hpp"
#include "line_search/l1_merit.hpp"

namespace talweg::detail {
namespace {

constexpr int most_restorations = 5;

/// What to try when the iteration is stuck, cheapest first.
class Recovery {
 public:
  Recovery(Supervisor& supervisor, LagrangianModel& hessian, Subproblem& subproblem, L1Merit& merit)
      : supervisor_(supervisor), hessian_(hessian), subproblem_(subproblem), merit_(merit) {}

  /// Returns why to stop, if nothing is left.
  std::optional<Stop> attempt(Point& point) {
    const bool is_feasible = supervisor_.check().assessment().distance <= 1e-6;
    const bool is_optimal = supervisor_.check().assessment().is_optimal;
    if (supervisor_.investigate(point)) return std::nullopt;

    const bool is_hopeless = subproblem_.is_elastic() && !is_feasible;
    if (!hessian_.is_fresh() && !is_hopeless && has_gained_since_reset(point)) {
      supervisor_.monitor().note("Hessian reset");
      start_afresh(point);
      return std::nullopt;
    }
    if (is_optimal || supervisor_.check().assessment().is_feasible ||
        ++restorations_ > most_restorations)
      return Stop::no_progress;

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
    f_at_reset_ = point.f();
    violation_at_reset_ = supervisor_.check().assessment().kkt.feasibility;
    error_at_reset_ = supervisor_.check().assessment().error;
  }

  [[nodiscard]] bool has_gained_since_reset(const Point& point) const {
    const Assessment& now = supervisor_.check().assessment();
    if (f_at_reset_ == infinity) return true;
    if (now.distance > 1e-6) return now.kkt.feasibility < 0.5 * violation_at_reset_;
    return point.f() < f_at_reset_ - 1e-9 * now.scale - 100 * point.noise[0] ||
           now.error < 0.1 * error_at_reset_;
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
  L1Merit& merit_;
  int restorations_ = 0;
  double f_at_reset_ = infinity;
  double violation_at_reset_ = infinity;
  double error_at_reset_ = infinity;
};

}  // namespace

Stop sqp(Supervisor& supervisor, Point& point, LagrangianModel& hessian) {
  Evaluator& evaluator = supervisor.evaluator();
  Subproblem subproblem(evaluator, supervisor.monitor());
  L1Merit merit(evaluator.limits());
  ArcSearch search(supervisor, subproblem, merit);
  Recovery recovery(supervisor, hessian, subproblem, merit);
  Progress progress;
  Point next = evaluator.make_point();
  hessian.reset(point);

  while (true) {
    hessian.solve(point, subproblem);
    const Step& step = subproblem.step();

    const Order order = supervisor.review(point, step.multipliers);
    if (order == Order::finish) return Stop::finished;
    if (order == Order::redo) continue;

    merit.update_penalties(point, step.multipliers, subproblem.prices());
    const auto advance = progress.is_stuck() ? std::nullopt : search.run(point, next);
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
