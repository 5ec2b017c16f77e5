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
  bool outlasts_solve = false;
  BarrierWorkspace barrier{};

  // The quasi-Newton estimates, and the scales of the variables in which they hold.
  std::optional<Bfgs> bfgs{};
  std::optional<LimitedBfgs> limited_bfgs{};
  std::optional<BarrierHessian> barrier_hessian{};
  Vector scales{};

  void drop_estimates() {
    bfgs.reset();
    limited_bfgs.reset();
    barrier_hessian.reset();
  }
};

/// Assembles each method of `minimize` from its parts, and runs it from `point`.
class Methods {
 public:
  Methods(Termination& termination, Point& point, const MinimizeOptions& options,
          Workspace& workspace);

  /// Names the method in the log, and chooses dense or sparse Jacobians for it.
  void begin(Method method);
  /// The same for `run_newton_sqp`, which is SQP on sparse matrices.
  void begin_newton_sqp();
  Stop run(Method method);
  /// The variants that only the default runs.
  Stop run_self_scaling_bfgs();
  Stop run_newton_trust_region();
  Stop run_sqp(bool has_exact_hessian, Index max_elastic_steps = 0);
  Stop run_newton_sqp();
  Stop run_interior_point(BarrierStrategy strategy);

  /// Sets `hess_inv`, if a quasi-Newton method has run. A success gets a fair one, or none.
  void add_inverse_hessian(Result& result);

 private:
  /// The estimate that the last solve left, for the first method of a warm start. Else a new one.
  template <class Estimate, class... Arguments>
  Estimate& kept_or_new(std::optional<Estimate>& kept, const Arguments&... arguments) {
    return std::exchange(resumes_, false) && kept ? *kept : kept.emplace(arguments...);
  }
  Stop run_cg();
  Stop descend_along(Direction& direction, SearchRule rule);
  [[nodiscard]] bool uses_lagrangian_hessian() const;

  Termination& termination_;
  Evaluator& evaluator_;
  const Bounds& bounds_;
  Point& point_;
  const MinimizeOptions& options_;
  Workspace& workspace_;
  bool resumes_;
};

// The default method, in default_method.cpp, picks one by the size and the derivatives
// given, and goes on with another when that crawls, stalls or ends locally infeasible.

Method first_choice(const NlpModel& model);

/// Whether it first tries `run_newton_sqp`.
bool begins_with_newton(Termination& termination, Method first);

/// `methods` must have begun that method, or else `first`.
Stop run_default(Methods& methods, Termination& termination, Point& point, Method first);

// SQP and its relatives for equalities, which sqp_family.cpp assembles from the parts that the
// options name. Each starts from an evaluated and differentiated `point`, and leaves the last
// iterate there.

Stop run_convex_sqp(Termination& termination, Point& point, SqpHessian& hessian,
                    const MinimizeOptions& options, Index max_elastic_steps);
Stop run_local_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_reduced_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_pls_sqp(Termination& termination, Point& point, const MinimizeOptions& options);
Stop run_truncated_sqp(Termination& termination, Point& point, const MinimizeOptions& options);

/// Whether the options ask for unit steps with the exact, unmodified Hessian.
bool is_local_newton(const MinimizeOptions& options, const NlpModel& model);

}  // namespace talweg::detail
