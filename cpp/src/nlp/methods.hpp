#pragma once

#include <optional>
#include <talweg/minimize.hpp>

#include "nlp/globalization/descent.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/limited_bfgs.hpp"
#include "nlp/sqp/feasible/feasible_set.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// Assembles each method of `minimize` from its parts, and runs it from `point`.
class Methods {
 public:
  Methods(Termination& termination, Point& point, const MinimizeOptions& options);

  /// Names the method in the log, and sets up the storage and the fence that it needs.
  void begin(Method method);
  Stop run(Method method);
  /// The variants that only the default runs.
  Stop run_self_scaling_bfgs();
  Stop run_newton_trust_region();
  Stop run_sqp(bool has_exact_hessian);
  Stop run_interior_point(double first_mu);

  /// Sets `hess_inv`, if a method has made one.
  void add_estimates(Result& result);

 private:
  Stop run_cg();
  Stop descend_along(Direction& direction, SearchRule rule);
  [[nodiscard]] bool uses_lagrangian_hessian() const;
  [[nodiscard]] Index memory() const;

  Termination& termination_;
  Evaluator& evaluator_;
  const Bounds& bounds_;
  Point& point_;
  const MinimizeOptions& options_;
  // These outlive an interruption.
  std::optional<Bfgs> estimate_;
  std::optional<LimitedBfgs> pairs_;
  std::optional<FeasibleSet> feasible_set_;
};

}  // namespace talweg::detail
