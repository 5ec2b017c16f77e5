#include "nlp/sqp/second_order_correction.hpp"

#include <cassert>

namespace talweg::detail {

std::optional<AcceptedStep> SecondOrderCorrection::run(const Point& point, const Step& step,
                                                       Point& next) {
  assert(&step == &subproblem_.step());
  if (!search_.begin(point, step)) return std::nullopt;
  if (const auto accepted = search_.attempt(next)) return accepted;

  const bool is_corrected =
      is_maratos_effect(step, next) && subproblem_.correct(point, next, correction_) &&
      point.relative_length(correction_.direction) <= point.relative_length(step.direction);
  if (!is_corrected) return search_.backtrack(next);

  // The linearizations predict the merit at x + d + e, which may spare an evaluation there.
  const Vector& e = correction_.direction;
  const double f_change = next.f() - point.f() + point.gradient().dot(e);
  return search_.follow_arc(e, merit_.change_to(point, f_change, correction_.predicted_c), next);
}

bool SecondOrderCorrection::is_maratos_effect(const Step& step, const Point& trial) const {
  // The correction is tried if penalty(c(x + d)) − penalty(c + Jd) exceeds this fraction of
  // Θ(1) − Θ(0) − Θ′(0): then the curvature of the rows is a cause of the refusal.
  constexpr double maratos_fraction = 0.1;
  return search_.has_refused_full_step() &&
         merit_.penalty(trial.c()) - merit_.penalty(step.predicted_c) >
             maratos_fraction * search_.excess_over_slope();
}

}  // namespace talweg::detail
