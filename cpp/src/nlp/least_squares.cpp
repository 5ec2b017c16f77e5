#include "nlp/constrained_fit.hpp"
#include "nlp/least_squares/fit.hpp"
#include "support/validation.hpp"

namespace talweg {

LeastSquaresResult least_squares(const LeastSquaresProblem& problem, const Vector& x0,
                                 const LeastSquaresOptions& options) {
  using namespace detail;
  require_valid(options);
  require_valid_scales(options);
  const bool is_gauss_newton = options.method == LeastSquaresMethod::gauss_newton;
  if (!is_gauss_newton && options.line_search != LineSearch::automatic)
    reject("the option line_search needs the method `LeastSquaresMethod::gauss_newton`");
  if (!problem.constraints.empty()) return fit_under_constraints(problem, x0, options);
  Monitor monitor(options, max_fit_iterations);
  LeastSquaresResult result = run_fit(problem, x0, options, monitor);
  monitor.finish(result);
  return result;
}

}  // namespace talweg
