#include <talweg/minimize.hpp>

#include "constrained/sqp.hpp"
#include "core/supervisor.hpp"
#include "core/validation.hpp"

namespace talweg {
namespace {

constexpr Index default_max_iterations = 3000;

}  // namespace

Result minimize(const Problem& problem, const Vector& x0, const MinimizeOptions& options) {
  using namespace detail;
  require_valid(options);
  Monitor monitor(options, default_max_iterations);
  Evaluator evaluator(problem, x0, options.differences, monitor);
  const Limits& limits = evaluator.limits();
  Point point = evaluator.make_point();
  Supervisor supervisor(evaluator, monitor, options.tolerance, point);

  monitor.begin("sqp", limits.n(), limits.m());
  DampedBfgs hessian(limits.n());
  Result result = supervisor.run(point, [&] { return sqp(supervisor, point, hessian); });
  if (limits.m() == 0) result.hess_inv = hessian.factor().inverse();
  return result;
}

}  // namespace talweg
