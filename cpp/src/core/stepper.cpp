#include "core/stepper.hpp"

#include "core/milestone.hpp"

namespace talweg::detail {

Stop iterate(Supervisor& supervisor, Point& point, Stepper& method) {
  const Assessment& assessment = supervisor.check().assessment();
  const Supervisor::Veto veto = [&](const Point& at) { return method.wants_to_leave(at); };
  Progress progress;
  Milestone last_reset;
  Point next = supervisor.evaluator().make_point();
  method.reset(point);

  while (true) {
    const Order order = supervisor.review(point, method.prepare(point), veto);
    if (order == Order::finish) return Stop::finished;
    if (order == Order::redo) continue;

    if (const auto advance = progress.is_stuck() ? std::nullopt : method.step(point, next)) {
      progress.record(*advance, assessment.error);
      supervisor.advance(point, next);
      continue;
    }

    progress.restart();
    if (supervisor.investigate(point)) continue;
    if (!last_reset.is_passed(point, assessment) && !last_reset.is_far_above(point)) break;
    supervisor.monitor().note("reset");
    last_reset.set(point, assessment);
    method.reset(point);
  }
  method.explain_stall();
  return Stop::no_progress;
}

}  // namespace talweg::detail
