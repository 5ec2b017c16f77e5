#include "least_squares/fit.hpp"

#include "core/messages.hpp"
#include "least_squares/fit_supervisor.hpp"

namespace talweg::detail {
namespace {

void gauss_newton(FitSupervisor& supervisor, Point& point, LineSearch line_search) {
  GaussNewtonDirection direction(supervisor.limits(), supervisor.model());
  DescentOptions descent;
  if (line_search != LineSearch::automatic) descent.rule.kind = line_search;
  descend(supervisor, point, direction, descent);
}

}  // namespace

LeastSquaresResult run_fit(const LeastSquaresProblem& problem, const Vector& x0,
                           const LeastSquaresOptions& options, Monitor& monitor,
                           const FitRules& rules) {
  const bool is_gauss_newton = options.method == LeastSquaresMethod::gauss_newton;
  FitSupervisor supervisor(problem, x0, options, monitor);
  if (rules.trusts_jacobian) supervisor.trust_jacobian();
  Point point = supervisor.make_start();
  monitor.begin(is_gauss_newton ? "gauss-newton" : "levenberg-marquardt", point.x.size(), 0);
  try {
    const Watch watch = monitor.watch();
    if (!supervisor.start(point)) return supervisor.refuse_start(point);
    if (options.check_derivatives) {
      if (const auto wrong = supervisor.find_wrong_jacobian(point))
        return supervisor.verdict(point, Status::stalled, explain_wrong_derivative(*wrong));
    }
    monitor.give_turn(rules.patience, [&] {
      if (is_gauss_newton) {
        gauss_newton(supervisor, point, options.line_search);
      } else {
        trust_region(supervisor, point, supervisor.model());
      }
    });
    return supervisor.conclude(point);
  } catch (const Interruption& interruption) {
    return supervisor.verdict(point, interruption.status, monitor.explain(interruption));
  }
}

}  // namespace talweg::detail
