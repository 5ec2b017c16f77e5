#include "constrained/arc_search.hpp"

#include <cmath>

#include "line_search/armijo.hpp"

namespace talweg::detail {
namespace {

constexpr int most_trials = 40;
// Relative to the size of x.
constexpr double longest_step = 10;
// What is kept of a step to a point that gives nothing to interpolate.
constexpr double retreat = 0.3;
// The correction is tried when the rows' curvature explains this share of the merit's shortfall.
constexpr double spoiling_share = 0.1;
// A trial may violate a row by this many times what a step of the size of x could mend.
constexpr double most_stray = 10;

}  // namespace

ArcSearch::ArcSearch(Supervisor& supervisor, Subproblem& subproblem, const L1Merit& merit)
    : supervisor_(supervisor),
      limits_(supervisor.evaluator().limits()),
      subproblem_(subproblem),
      merit_(merit),
      longest_(longest_step) {}

std::optional<Advance> ArcSearch::run(const Point& point, Point& next) {
  const Step& step = subproblem_.step();
  const double weight = merit_.objective_weight();
  const double penalty = merit_.penalty(point.c());
  const auto merit_change = [&](double f_change, VectorView c) {
    return weight * f_change + (merit_.penalty(c) - penalty);
  };
  const double noise = merit_.noise(point, step.multipliers);
  double slope = merit_change(point.gradient().dot(step.direction), step.predicted_c);
  if (!(slope <= noise)) return std::nullopt;
  slope = std::min(slope, 0.0);

  double alpha = first_alpha(point);
  const bool is_cut = alpha < 1;
  bool is_corrected = false;
  for (int trial = 0; trial < most_trials; ++trial) {
    place(point, alpha, is_corrected, next);
    if (next.x == point.x) break;
    if (!supervisor_.evaluator().evaluate(next) || strays(point, next)) {
      alpha *= retreat;
      continue;
    }

    double change = merit_change(next.f() - point.f(), next.c());
    if (is_sufficient_decrease(change, alpha, slope, noise)) {
      if (supervisor_.differentiate(next)) {
        const bool wants_more = is_cut && trial == 0 && change < 0.5 * alpha * slope;
        longest_ = wants_more ? 10 * longest_ : longest_step;
        return Advance{.alpha = alpha, .decrease = -change, .noise = noise};
      }
      // A derivative is often infinite just on a bound, so back off only a little at first.
      alpha *= 0.9 - 0.4 * std::min(trial, 2);
      continue;
    }
    // Shorter steps would change nothing that can be seen.
    if (-alpha * slope < 0.1 * noise && trial > 1) break;

    const bool is_spoilt = trial == 0 && !is_cut &&
                           merit_.penalty(next.c()) - merit_.penalty(step.predicted_c) >
                               spoiling_share * (change - slope);
    if (is_spoilt && subproblem_.correct(point, next, correction_) &&
        point.relative_length(correction_.direction) <= point.relative_length(step.direction)) {
      is_corrected = true;
      // The linear models tell what the corrected step would give, and may spare evaluating it.
      change = merit_change(next.f() - point.f() + point.gradient().dot(correction_.direction),
                            correction_.predicted_c);
      if (is_sufficient_decrease(change, alpha, slope, noise)) continue;
    }
    alpha = shorter_step(change, alpha, slope);
  }
  return std::nullopt;
}

/// A step many times the size of x is rarely good, and may overflow the user's model. The limit
/// grows while the steps that it cuts turn out well.
double ArcSearch::first_alpha(const Point& point) const {
  const double longest = longest_ * std::max(1.0, max_norm(point.x));
  return std::min(1.0, longest / max_norm(subproblem_.step().direction));
}

void ArcSearch::place(const Point& point, double alpha, bool is_corrected, Point& next) const {
  next.x = alpha * subproblem_.step().direction;
  if (is_corrected) next.x += alpha * alpha * correction_.direction;
  limits_.move(point.x, next.x, next.x);
}

/// Far from the constraints the merit function may be unbounded below, whatever the penalties.
bool ArcSearch::strays(const Point& point, const Point& next) const {
  if (merit_.objective_weight() == 0) return false;
  for (Index i = 0; i < limits_.m(); ++i) {
    const double violation = limits_.violation(i, next.c()[i]);
    if (violation == 0) continue;
    const double reach = point.jacobian().row(i).cwiseAbs().dot(point.size);
    const double gap = std::min(std::abs(point.c()[i] - limits_.lower[i]),
                                std::abs(point.c()[i] - limits_.upper[i]));
    if (reach + gap > 0 && violation > most_stray * (reach + gap)) return true;
  }
  return false;
}

}  // namespace talweg::detail
