#pragma once

#include <optional>
#include <talweg/minimize.hpp>

#include "nlp/globalization/descent.hpp"
#include "nlp/interior_point/barrier_method.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/limited_bfgs.hpp"
#include "nlp/sqp/lagrangian_hessian.hpp"
#include "nlp/termination/termination.hpp"

namespace talweg::detail {

/// The state of the methods that outlasts a run, and may outlast a solve. It refers to no model.
struct Workspace {
  std::optional<Bfgs> bfgs;
  std::optional<LimitedBfgs> limited_bfgs;
  BarrierWorkspace barrier;
};

/// Assembles each method of `minimize` from its parts, and runs it from `point`.
class Methods {
 public:
  Methods(Termination& termination, Point& point, const MinimizeOptions& options,
          Workspace& workspace);

  /// Names the method in the log, and chooses dense or sparse Jacobians for it.
  void begin(Method method);
  Stop run(Method method);
  /// The variants that only the default runs.
  Stop run_self_scaling_bfgs();
  Stop run_newton_trust_region();
  Stop run_sqp(bool has_exact_hessian);
  Stop run_interior_point(double first_mu);

  /// Sets `hess_inv`, if a method has made one.
  void add_inverse_hessian(Result& result);

 private:
  Stop run_cg();
  Stop descend_along(Direction& direction, SearchRule rule);
  [[nodiscard]] bool uses_lagrangian_hessian() const;

  Termination& termination_;
  Evaluator& evaluator_;
  const Bounds& bounds_;
  Point& point_;
  const MinimizeOptions& options_;
  Workspace& workspace_;
};

// The default method, in default_method.cpp, picks one by the size and the derivatives
// given, and goes on with another when that crawls, stalls or ends locally infeasible.

Method first_choice(const NlpModel& model);

/// `methods.begin(first)` must have been called.
Stop run_default(Methods& methods, Termination& termination, Point& point, Method first);

// SQP and its relatives for equalities, which sqp_family.cpp assembles from the parts that the
// options name. Each starts from an evaluated and differentiated `point`, and leaves the last
// iterate there.

Stop run_convex_sqp(Termination& termination, Point& point, SqpHessian& hessian,
                    const MinimizeOptions& options);
Stop run_local_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_reduced_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_pls_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_truncated_sqp(Termination& termination, Point& point, const MinimizeOptions& options);

/// Whether the options ask for unit steps with the exact, unmodified Hessian.
bool is_local_newton(const MinimizeOptions& options, const NlpModel& model);

}  // namespace talweg::detail
