#include "nlp/least_squares/fit.hpp"

#include "nlp/least_squares/fit_termination.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

/// Runs the method from `point`, and again from each better point that the challenge finds.
LeastSquaresResult solve_fit(FitTermination& termination, Point& point,
                             const LeastSquaresOptions& options, Index patience,
                             bool& has_stalled) {
  const auto run_method = [&] {
    if (options.method != LeastSquaresMethod::gauss_newton) {
      trust_region(termination, point, termination.model());
      return;
    }
    GaussNewtonDirection direction(termination.bounds(), termination.model());
    DescentOptions descent;
    if (options.line_search != LineSearch::automatic) descent.rule.kind = options.line_search;
    descend(termination, point, direction, descent);
  };
  for (int escapes = 0;; ++escapes) {
    bool has_ended = termination.monitor().run_with_budget(patience, run_method);
    if (has_ended && termination.sharpen_jacobian(point))
      has_ended = termination.monitor().run_with_budget(patience, run_method);
    if (const auto wrong = termination.check_jacobian(point))
      return termination.verdict(point, Status::stalled, *wrong);
    const ChallengeResult finding = has_ended ? termination.test_fully(point) : ChallengeResult();
    if (finding.kind != ChallengeResult::Kind::better_point || escapes == max_escapes ||
        !termination.jump(point, finding.better_x)) {
      has_stalled = !finding.is_success();
      return termination.verdict(point, has_stalled ? Status::stalled : Status::solved,
                                 termination.explain(finding));
    }
    termination.monitor().note("better point found");
  }
}

}  // namespace

LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options, Monitor& monitor,
                           const FitRules& rules) {
  const bool is_gauss_newton = options.method == LeastSquaresMethod::gauss_newton;
  bool has_stalled = false;
  const auto attempt = [&](bool is_scaled_by_start) {
    FitTermination termination(problem, x0, options, monitor);
    if (rules.trusts_jacobian) termination.trust_jacobian();
    if (rules.skips_covariance) termination.skip_covariance();
    Point point = termination.make_start();
    monitor.begin(is_gauss_newton ? "gauss-newton" : "levenberg-marquardt", x0.size(), 0);
    try {
      const CheckpointScope scope = monitor.checkpoint_scope();
      if (!termination.start(point)) return termination.refuse_start(point);
      if (is_scaled_by_start) termination.model().fix_scale(point.scale);
      const auto wrong =
          options.check_derivatives ? termination.check_jacobian(point) : std::nullopt;
      if (wrong) return termination.verdict(point, Status::stalled, *wrong);
      return solve_fit(termination, point, options, rules.patience, has_stalled);
    } catch (const Interruption& interruption) {
      return termination.verdict(point, interruption.status, monitor.explain(interruption));
    }
  };

  LeastSquaresResult first = attempt(false);
  const bool has_default_scaling = !is_gauss_newton && options.x_scale.size() == 0;
  if (!has_stalled || !has_default_scaling || rules.tries_once) return first;
  LeastSquaresResult second = attempt(true);
  // A minimum that is worse than a known point is no answer.
  const bool is_as_good = second.fun <= first.fun * (1 + options.tolerance);
  return is_as_good ? std::move(second) : std::move(first);
}

}  // namespace talweg::detail
