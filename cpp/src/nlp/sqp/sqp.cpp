#include "nlp/sqp/sqp.hpp"

#include <optional>

#include "nlp/globalization/progress.hpp"

namespace talweg::detail {
namespace {

constexpr int max_restorations = 5;

/// What to try when the iteration stalls, cheapest first: better derivatives, a reset of B, and
/// feasibility restoration.
class Recovery {
 public:
  Recovery(Termination& termination, SqpHessian& hessian, QpSubproblem& subproblem, Merit& merit)
      : termination_(termination), hessian_(hessian), subproblem_(subproblem), merit_(merit) {}

  /// Returns why to stop, if nothing is left.
  std::optional<Stop> attempt(Point& point) {
    const Assessment& now = termination_.assessment();
    if (termination_.refine_estimates(point)) return std::nullopt;

    const bool needs_restoration = subproblem_.is_elastic() && !now.is_nearly_feasible;
    if (!hessian_.is_fresh() && !needs_restoration && last_reset_.has_improved(point, now)) {
      termination_.monitor().note("Hessian reset");
      reset(point);
      return std::nullopt;
    }
    if (now.is_feasible || ++restorations_ > max_restorations) return Stop::no_progress;

    const Restoration outcome = restore_feasibility(termination_, point);
    if (outcome != Restoration::feasible && !return_to_best(point))
      return outcome == Restoration::least_violation ? Stop::least_violation : Stop::no_progress;
    subproblem_.raise_elastic_penalty();
    reset(point);
    return std::nullopt;
  }

 private:
  void reset(const Point& point) {
    hessian_.reset(point);
    merit_.reset();
    last_reset_.mark(point, termination_.assessment());
  }

  /// A feasible point seen earlier is a better place to go on from than an infeasible dead end.
  bool return_to_best(Point& point) {
    if (!termination_.best().is_nearly_feasible()) return false;
    Point best = point;
    best.x = termination_.best().x();
    if (!termination_.evaluator().evaluate(best) || !termination_.differentiate(best)) return false;
    termination_.monitor().before_step();
    termination_.advance(point, best);
    return true;
  }

  Termination& termination_;
  SqpHessian& hessian_;
  QpSubproblem& subproblem_;
  Merit& merit_;
  int restorations_ = 0;
  ProgressSinceReset last_reset_;
};

}  // namespace

Stop sqp(Termination& termination, Point& point, SqpHessian& hessian, QpSubproblem& subproblem,
         Merit& merit, Search& search, Index max_elastic_steps) {
  Recovery recovery(termination, hessian, subproblem, merit);
  Progress progress;
  Point next = termination.evaluator().make_point();
  if (const Start& start = termination.start(); start.is_warm()) {
    hessian.warm_start(point, start.multipliers);
    subproblem.warm_start(start.multipliers);
  } else {
    hessian.reset(point);
  }

  for (Index elastic_steps = 0;;) {
    hessian.solve(point, subproblem);
    const Step& step = subproblem.step();

    const Action action = termination.review(point, step.multipliers);
    if (action == Action::finish) return Stop::finished;
    if (action == Action::redo) continue;

    elastic_steps = subproblem.is_elastic() ? elastic_steps + 1 : 0;
    if (max_elastic_steps > 0 && elastic_steps > max_elastic_steps) return Stop::no_progress;

    merit.update(point, step);
    const auto accepted = progress.is_stuck() ? std::nullopt : search.run(point, step, next);
    if (!accepted) {
      if (const auto stop = recovery.attempt(point)) return *stop;
      progress.restart();
      continue;
    }
    progress.record(*accepted, termination.assessment().error);
    if (subproblem.is_elastic()) termination.monitor().note("elastic");

    hessian.update(point, next, step, accepted->alpha);
    termination.advance(point, next);
    // A search that ends within the steps of the differences has met their noise.
    const double length = point.relative_length(point.x - next.x);
    if (accepted->alpha < 1 && length < termination.evaluator().differences().relative_step(point))
      termination.refine_estimates(point);
  }
}

}  // namespace talweg::detail
