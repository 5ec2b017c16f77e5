#include "nlp/sqp/equality/corrected_search.hpp"

namespace talweg::detail {

std::optional<Advance> CorrectedSearch::run(const Point& point, const Step& step, Point& next) {
  if (!search_.aim(point, step)) return std::nullopt;
  if (when_ == When::always && search_.is_full_step()) {
    next.x = point.x + step.direction;
    if (evaluator_.evaluate_rows(next)) {
      if (const auto advance = attempt_correction(next)) return advance;
    }
  }
  if (const auto advance = search_.attempt(next)) return advance;
  if (when_ == When::refused && search_.has_refused_full_step()) {
    if (const auto advance = attempt_correction(next)) return advance;
  }
  return search_.shorten(next);
}

std::optional<Advance> CorrectedSearch::attempt_correction(Point& next) {
  const auto advance = search_.attempt_corrected(space_.restoration(space_.c_at(next)), next);
  if (advance) evaluator_.monitor().note("corrected");
  return advance;
}

}  // namespace talweg::detail
