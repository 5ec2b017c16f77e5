#include "nlp/sqp/arc_search.hpp"

namespace talweg::detail {
namespace {

// The correction is tried when the rows' curvature explains this share of the merit's shortfall.
constexpr double spoiling_share = 0.1;

}  // namespace

ArcSearch::ArcSearch(Termination& termination, Subproblem& subproblem, PenaltyMerit& merit,
                     const Backtracking::Rule& rule)
    : subproblem_(subproblem), merit_(merit), search_(termination, merit, rule) {}

std::optional<Advance> ArcSearch::run(const Point& point, const Step& step, Point& next) {
  if (!search_.aim(point, step)) return std::nullopt;
  if (const auto advance = search_.attempt(next)) return advance;

  const bool is_corrected =
      is_spoilt_by_curvature(step, next) && subproblem_.correct(point, next, correction_) &&
      point.relative_length(correction_.direction) <= point.relative_length(step.direction);
  if (!is_corrected) return search_.shorten(next);

  // The linear models tell what the corrected step would give, and may spare evaluating it.
  const Vector& e = correction_.direction;
  const double f_change = next.f() - point.f() + point.gradient().dot(e);
  return search_.bend(e, merit_.change_to(point, f_change, correction_.predicted_c), next);
}

bool ArcSearch::is_spoilt_by_curvature(const Step& step, const Point& trial) const {
  return search_.has_refused_full_step() &&
         merit_.penalty(trial.c()) - merit_.penalty(step.predicted_c) >
             spoiling_share * search_.shortfall();
}

}  // namespace talweg::detail
