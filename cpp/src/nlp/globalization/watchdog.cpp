#include "nlp/globalization/watchdog.hpp"

#include <utility>

namespace talweg::detail {

std::optional<AcceptedStep> Watchdog::run(const Point& point, const Step& step, Point& next) {
  Phase phase = std::exchange(phase_, Phase::may_relax);
  // The solver may have moved on by other means.
  if (phase != Phase::may_relax && point.x != last_x_) phase = Phase::may_relax;

  const auto accepted = phase == Phase::may_relax            ? search_or_relax(point, step, next)
                        : phase == Phase::after_relaxed_step ? confirm_or_revoke(point, step, next)
                                                             : search_.run(point, step, next);
  last_x_ = next.x;
  return accepted;
}

std::optional<AcceptedStep> Watchdog::search_or_relax(const Point& point, const Step& step,
                                                      Point& next) {
  if (!search_.begin(point, step)) return std::nullopt;
  if (const auto accepted = search_.attempt(next)) return accepted;
  // A relaxed step may raise the residual by this factor at most.
  constexpr double max_residual_growth = 2;
  const bool can_relax = search_.has_refused_full_step() && termination_.differentiate(next) &&
                         residual_(next, step) <= max_residual_growth * residual_(point, step);
  if (!can_relax) return search_.backtrack(next);

  termination_.monitor().note("relaxed step");
  phase_ = Phase::after_relaxed_step;
  anchor_ = point;
  anchor_step_ = step;
  anchor_slope_ = merit_.slope(point, step);
  return AcceptedStep{.decrease = 0, .noise = 0};
}

std::optional<AcceptedStep> Watchdog::confirm_or_revoke(const Point& point, const Step& step,
                                                        Point& next) {
  if (const auto accepted = search_.run(point, step, next)) {
    const double change = merit_.change(anchor_, next);
    const bool is_confirmed = merit_.change(anchor_, point) <= 0 ||
                              is_sufficient_decrease(change, 1, anchor_slope_, accepted->noise);
    if (is_confirmed) return accepted;
    if (change <= 0) {
      phase_ = Phase::must_descend;
      return accepted;
    }
  }
  termination_.monitor().note("step revoked");
  merit_.update(anchor_, anchor_step_);
  auto accepted = search_.run(anchor_, anchor_step_, next);
  if (accepted) accepted->alpha = 0;
  return accepted;
}

}  // namespace talweg::detail
