#include "nlp/globalization/watchdog.hpp"

#include <utility>

namespace talweg::detail {
namespace {

constexpr double max_residual_growth = 2;

}  // namespace

Watchdog::Watchdog(Termination& termination, Merit& merit, const Backtracking::Rule& rule,
                   Residual residual)
    : termination_(termination),
      merit_(merit),
      search_(termination, merit, rule),
      residual_(std::move(residual)) {}

std::optional<Advance> Watchdog::run(const Point& point, const Step& step, Point& next) {
  Credit credit = std::exchange(credit_, Credit::available);
  // The solver may have moved on by other means.
  if (credit != Credit::available && point.x != last_x_) credit = Credit::available;

  const auto advance = credit == Credit::available ? step_or_borrow(point, step, next)
                       : credit == Credit::owed    ? repay(point, step, next)
                                                   : search_.run(point, step, next);
  last_x_ = next.x;
  return advance;
}

std::optional<Advance> Watchdog::step_or_borrow(const Point& point, const Step& step, Point& next) {
  if (!search_.aim(point, step)) return std::nullopt;
  if (const auto advance = search_.attempt(next)) return advance;
  const bool is_harmless = search_.has_refused_full_step() && termination_.differentiate(next) &&
                           residual_(next, step) <= max_residual_growth * residual_(point, step);
  if (!is_harmless) return search_.shorten(next);

  termination_.monitor().note("relaxed step");
  credit_ = Credit::owed;
  anchor_ = point;
  anchor_step_ = step;
  anchor_slope_ = merit_.slope(point, step);
  return Advance{.decrease = 0, .noise = 0};
}

std::optional<Advance> Watchdog::repay(const Point& point, const Step& step, Point& next) {
  if (const auto advance = search_.run(point, step, next)) {
    const double change = merit_.change(anchor_, next);
    const bool is_repaid = merit_.change(anchor_, point) <= 0 ||
                           is_sufficient_decrease(change, 1, anchor_slope_, advance->noise);
    if (is_repaid) return advance;
    if (change <= 0) {
      credit_ = Credit::refused;
      return advance;
    }
  }
  termination_.monitor().note("step revoked");
  merit_.update(anchor_, anchor_step_);
  auto advance = search_.run(anchor_, anchor_step_, next);
  if (advance) advance->alpha = 0;
  return advance;
}

}  // namespace talweg::detail
