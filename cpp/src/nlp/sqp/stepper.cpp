#include "nlp/sqp/stepper.hpp"

#include "nlp/globalization/progress.hpp"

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

    if (const auto advance = progress.is_stuck() ? std::nullopt : method.step(point, next)) {
      progress.record(*advance, assessment.error);
      termination.advance(point, next);
      continue;
    }

    progress.restart();
    if (termination.investigate(point)) continue;
    if (!last_reset.is_passed(point, assessment) && !last_reset.is_far_above(point)) break;
    termination.monitor().note("reset");
    last_reset.set(point, assessment);
    method.reset(point);
  }
  method.explain_stall();
  return Stop::no_progress;
}

}  // namespace talweg::detail
