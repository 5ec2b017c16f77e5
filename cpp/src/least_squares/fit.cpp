#include "least_squares/fit.hpp"

#include "least_squares/fit_termination.hpp"

namespace talweg::detail {
namespace {

void gauss_newton(FitTermination& termination, Point& point, LineSearch line_search) {
  GaussNewtonDirection direction(termination.limits(), termination.model());
  DescentOptions descent;
  if (line_search != LineSearch::automatic) descent.rule.kind = line_search;
  descend(termination, point, direction, descent);
}

}  // namespace

LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options, Monitor& monitor,
                           const FitRules& rules) {
  const bool is_gauss_newton = options.method == LeastSquaresMethod::gauss_newton;
  FitTermination termination(problem, x0, options, monitor);
  if (rules.trusts_jacobian) termination.trust_jacobian();
  Point point = termination.make_start();
  monitor.begin(is_gauss_newton ? "gauss-newton" : "levenberg-marquardt", point.x.size(), 0);
  try {
    const Watch watch = monitor.watch();
    if (!termination.start(point)) return termination.refuse_start(point);
    if (const auto wrong = options.check_derivatives ? termination.audit_jacobian(point) : std::nullopt)
      return termination.verdict(point, Status::stalled, *wrong);
    for (int escapes = 0;; ++escapes) {
      const bool has_ended = monitor.give_turn(rules.patience, [&] {
        if (is_gauss_newton) {
          gauss_newton(termination, point, options.line_search);
        } else {
          trust_region(termination, point, termination.model());
        }
      });
      if (const auto wrong = termination.audit_jacobian(point))
        return termination.verdict(point, Status::stalled, *wrong);
      const Finding finding = has_ended ? termination.examine(point) : Finding();
      if (finding.kind != Finding::Kind::better_point || escapes == max_escapes ||
          !termination.jump(point, finding.better_x)) {
        return termination.verdict(point, finding.is_success() ? Status::solved : Status::stalled,
                                   termination.explain(finding));
      }
      monitor.note("better point found");
    }
  } catch (const Interruption& interruption) {
    return termination.verdict(point, interruption.status, monitor.explain(interruption));
  }
}

}  // namespace talweg::detail
