#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {

Stop iterate(Termination& termination, Point& point, Stepper& method) {
  const Assessment& assessment = termination.assessment();
  const Termination::Veto veto = [&](const Point& at) { return method.wants_to_leave(at); };
  Progress progress;
  ProgressSinceReset last_reset;
  Point next = termination.evaluator().make_point();
  method.reset(point);

  while (true) {
    const Action action = termination.review(point, method.prepare(point), veto);
    if (action == Action::finish) return Stop::finished;
    if (action == Action::redo) continue;

    if (const auto accepted = progress.is_stuck() ? std::nullopt : method.step(point, next)) {
      progress.record(*accepted, assessment.error);
      termination.advance(point, next);
      continue;
    }

    progress.restart();
    if (termination.refine_estimates(point)) continue;
    if (!last_reset.has_improved(point, assessment) && !last_reset.has_lowered_objective(point))
      break;
    termination.monitor().note("reset");
    last_reset.mark(point, assessment);
    method.reset(point);
  }
  method.explain_stall();
  return Stop::no_progress;
}

}  // namespace talweg::detail
