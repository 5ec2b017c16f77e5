#include <talweg/least_squares.hpp>

#include "core/validation.hpp"
#include "least_squares/fit_supervisor.hpp"

namespace talweg {
namespace {

constexpr Index default_max_iterations = 5000;

}  // namespace

LeastSquaresResult least_squares(const LeastSquaresProblem& problem, const Vector& x0,
                                 const LeastSquaresOptions& options) {
  using namespace detail;
  require_valid(options);
  const bool is_gauss_newton = options.method == LeastSquaresMethod::gauss_newton;
  if (!is_gauss_newton && options.line_search != LineSearch::automatic) {
    reject("the option line_search needs the method gauss-newton");
  }
  Monitor monitor(options, default_max_iterations);
  FitSupervisor supervisor(problem, x0, options, monitor);

  if (!is_gauss_newton) {
    return supervisor.run("levenberg-marquardt", [&](Point& point) {
      return trust_region(supervisor, point, supervisor.model());
    });
  }
  return supervisor.run("gauss-newton", [&](Point& point) {
    GaussNewtonDirection direction(supervisor.limits(), supervisor.model());
    DescentOptions descent;
    if (options.line_search != LineSearch::automatic) descent.rule.kind = options.line_search;
    return descend(supervisor, point, direction, descent);
  });
}

}  // namespace talweg
