#include "nonsmooth/master.hpp"
#include "support/validation.hpp"

namespace talweg {

Result minimize_nonsmooth(const NonsmoothProblem& problem, const Vector& x0,
                          const NonsmoothOptions& options) {
  using namespace detail;
  require_valid(options);
  require_finite(x0, "x0");
  if (x0.size() == 0) reject("x0 must have at least one entry");
  if (!problem.oracle) reject("the problem has no oracle");
  Monitor monitor(options, max_oracle_iterations);
  Oracles oracles(problem, x0.size(), monitor);
  return run_master(oracles, x0, options, monitor);
}

}  // namespace talweg
