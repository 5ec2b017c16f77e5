#include "convex/solve_lp.hpp"

#include <talweg/lp.hpp>

#include "convex/active_set/active_set_method.hpp"
#include "convex/conflict.hpp"
#include "convex/interior_point/interior_point.hpp"
#include "convex/path_following/karmarkar.hpp"
#include "convex/path_following/path_following.hpp"
#include "convex/presolve/presolve.hpp"
#include "convex/program_rules.hpp"
#include "convex/simplex/simplex.hpp"
#include "convex/termination/qp_termination.hpp"
#include "linalg/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// How many iterations the default expects of an interior-point solve.
constexpr double expected_iterations = 45;
// The fraction of that work which the dual simplex method may spend, however well it seems to do.
constexpr double simplex_budget = 0.6;
// Karmarkar's dense factorization cannot be interrupted, and at this size takes about a second.
constexpr Index max_karmarkar_size = 1000;

/// A is checked before it is copied, since the copy would drop a NaN.
SparseMatrix checked_copy(const AnyMatrix& A, Index n) {
  require_finite(A, "A");
  return A.rows() > 0 ? to_sparse(A) : SparseMatrix(0, n);
}

bool is_simplex(QpMethod method) {
  return method == QpMethod::simplex || method == QpMethod::dual_simplex;
}

/// An LP as a QP with P = 0. A must outlive it.
struct LinearMatrices {
  LinearMatrices(const AnyMatrix& A, Index n) : no_P(SparseMatrix(n, n)), as_qp(no_P, A, n) {}
  LinearMatrices(const LinearMatrices&) = delete;
  LinearMatrices& operator=(const LinearMatrices&) = delete;

  AnyMatrix no_P;
  QpMatrices as_qp;
};

/// Presolves an LP, and chooses and runs the methods for it.
class LpEngine {
 public:
  /// Takes the rows and bounds of `lp`, an `Lp` or a `QuadraticProgram`, and the cost q, which
  /// messages call `cost_name`. The options must outlive it.
  LpEngine(const auto& lp, const Vector& q, std::string_view cost_name, const QpOptions& options)
      : options_(options),
        A_(checked_copy(lp.A, q.size())),
        matrices_(A_, q.size()),
        n_(q.size()),
        m_(A_.rows()),
        data_(n_, m_) {
    require_compatible_options(options, ProgramKind::linear);
    require_finite(q, cost_name);
    if (options.method == QpMethod::active_set) require_dense_size(n_, m_, "; name no method");
    if (options.method == QpMethod::karmarkar && n_ + m_ > max_karmarkar_size) {
      reject("the method `QpMethod::karmarkar` is dense, and takes at most ", max_karmarkar_size,
             " variables and rows together; name no method");
    }
    matrices_.as_qp.read(q, lp.lower, lp.upper, lp.lb, lp.ub, data_);
  }

  /// The earlier problem may have lacked the last rows, or the last variables.
  void warm_start(const Result& earlier) {
    require_warm_startable(options_);
    const Index n = earlier.x.size();
    const Index m = earlier.multipliers.size();
    if (n > n_ || m > m_ || earlier.bound_multipliers.size() != n) {
      reject("warm_start must come from a problem with at most ", n_, " variables and ", m_,
             " rows, got ", n, " and ", m);
    }
    warm_.assign(earlier, data_);
  }

  Result solve(ObjectiveView view = {}) {
    Monitor monitor(options_, std::numeric_limits<Index>::max(), view);
    QpTermination termination(matrices_.as_qp, data_, monitor, options_.tolerance);
    Result& result = termination.run([&] {
      begin(options_.method == QpMethod::automatic ? QpMethod::dual_simplex : options_.method,
            termination);
      const bool may_guess = options_.presolve.value_or(!is_textbook_method(options_));
      if (may_guess) guess_from(without_prohibitive_costs(data_), termination);
      if (termination.is_settled()) return;
      run_methods(termination);
      if (may_guess) guess_from(termination.without_slight_conflict(), termination);
    });
    return std::move(result);
  }

  Result solve_and_reduce_conflict(ObjectiveView view = {}) {
    Result result = solve(view);
    reduce_conflict(A_, data_, options_, result);
    return result;
  }

 private:
  void run_methods(QpTermination& termination) {
    if (!warm_.empty()) run_from_warm_start(termination);
    if (!termination.is_settled()) run_from_cold_start(termination);
    // Refinement runs without the presolve, and on a large LP can cost more than the whole solve
    // before it. So it is done only if no point is acceptable.
    if (!termination.is_settled()) termination.refine([&] { run_from_best_point(termination); });
    if (options_.vertex && termination.has_acceptable_point()) {
      termination.monitor().note("purification");
      finish_by_simplex(termination);
    }
  }

  /// Solves the LP with other limits, if there are any, and tests that solution on the true ones.
  void guess_from(const std::optional<QpVectors>& data, QpTermination& termination) {
    if (!data) return;
    QpTermination guess(matrices_.as_qp, *data, termination.monitor(), options_.tolerance);
    run_methods(guess);
    termination.offer_solution_of(guess);
  }

  /// There is no presolve here, since it would invalidate the earlier basis.
  void run_from_warm_start(QpTermination& termination) {
    if (options_.method == QpMethod::interior_point) {
      InteriorPoint(matrices_.as_qp).solve(termination, warm_);
    } else if (options_.method == QpMethod::active_set) {
      ActiveSetMethod(matrices_.as_qp, options_.variant).solve(termination, warm_);
    } else {
      Simplex simplex(A_.sparse, termination);
      simplex.start_from(warm_.x, warm_.multipliers);
      if (options_.method == QpMethod::automatic && simplex.is_feasible())
        begin(QpMethod::simplex, termination);
      simplex.solve(running_);
    }
  }

  /// A round of refinement, by the method that ran last.
  void run_from_best_point(QpTermination& termination) {
    if (is_simplex(running_)) {
      finish_by_simplex(termination);
    } else if (running_ == QpMethod::active_set) {
      ActiveSetMethod(matrices_.as_qp, options_.variant)
          .solve(termination, termination.best_point());
    } else if (running_ == QpMethod::interior_point && !is_textbook_method(options_)) {
      InteriorPoint(matrices_.as_qp).solve(termination, termination.best_point());
    }
    if (!termination.is_settled()) run_from_cold_start(termination);
  }

  void run_from_cold_start(QpTermination& termination) {
    const QpMethod method = options_.method;
    if (options_.presolve.value_or(!is_textbook_method(options_))) {
      const Presolved presolved(A_.sparse, termination.data());
      {
        const QpTermination::PresolveScope scope(termination, presolved);
        run(method, presolved.A(), termination);
      }
      if (termination.is_settled()) return;
      // Undoing the presolve can magnify errors.
      termination.monitor().note("without presolve");
      if (method == QpMethod::automatic || is_simplex(method)) finish_by_simplex(termination);
      if (termination.is_settled()) return;
    }
    run(method, A_, termination);
    if (method == QpMethod::automatic && !termination.is_settled())
      run(QpMethod::self_dual, A_, termination);
  }

  /// A is the matrix that goes with `termination.data()`: the user's, or the presolved one.
  void run(QpMethod method, const AnyMatrix& A, QpTermination& termination) {
    const Index n = termination.data().q.size();
    if (n == 0 || is_simplex(method)) {
      Simplex(A.sparse, termination).solve(method);
      return;
    }
    if (method == QpMethod::automatic) {
      run_default(A, termination);
      return;
    }

    begin(method, termination);
    const LinearMatrices matrices(A, n);
    if (method == QpMethod::karmarkar) {
      run_karmarkar(A.sparse, termination);
    } else if (method == QpMethod::active_set) {
      ActiveSetMethod(matrices.as_qp, options_.variant).solve(termination);
    } else if (is_path_following(method, options_.variant)) {
      follow_path(matrices.as_qp, method, options_.variant, termination);
    } else {
      InteriorPoint(matrices.as_qp).solve(termination);
    }
  }

  /// The cost of an interior-point solve is predictable, and that of a simplex solve is not. So the
  /// dual simplex method goes first, and gives way once its own forecast, or its spending, is too
  /// high.
  void run_default(const AnyMatrix& A, QpTermination& termination) {
    const Index n = A.cols();
    const LinearMatrices matrices(A, n);
    std::optional<InteriorPoint> interior_point;
    const auto analyzed = [&]() -> InteriorPoint& {
      return interior_point ? *interior_point : interior_point.emplace(matrices.as_qp);
    };
    // Predicting that cost takes a symbolic analysis, which is put off until this much is spent.
    const double min_work = 500 * nonzeros(A) + 200 * double(n + A.rows()) + 3e6;
    const auto is_over_budget = [&](double spent, double remaining) {
      const double affordable = std::max(spent / simplex_budget, remaining) / expected_iterations;
      return spent > min_work && affordable > least_iteration_work(A.sparse) &&
             affordable > analyzed().iteration_work();
    };

    begin(QpMethod::dual_simplex, termination);
    Simplex simplex(A.sparse, termination);
    simplex.solve(QpMethod::dual_simplex, is_over_budget);
    if (termination.is_settled()) return;
    begin(QpMethod::interior_point, termination);
    analyzed().solve(termination);
    if (termination.is_settled()) return;
    begin(QpMethod::dual_simplex, termination);
    simplex.solve(QpMethod::dual_simplex);
  }

  /// Crossover from the best point so far, and then simplex pivots.
  void finish_by_simplex(QpTermination& termination) const {
    Simplex simplex(A_.sparse, termination);
    if (const WarmStart best = termination.best_point(); !best.empty())
      simplex.start_from(best.x, best.multipliers);
    if (termination.has_acceptable_point()) termination.await_vertex();
    simplex.solve(QpMethod::automatic);
  }

  void begin(QpMethod method, QpTermination& termination) {
    if (std::exchange(running_, method) != method)
      termination.monitor().begin(name_of(method), n_, m_);
  }

  const QpOptions& options_;
  AnyMatrix A_;
  LinearMatrices matrices_;
  Index n_, m_;
  QpVectors data_;
  WarmStart warm_;
  QpMethod running_ = QpMethod::automatic;
};

}  // namespace

Result solve_linear_program(const QuadraticProgram& program, const QpOptions& options,
                            ObjectiveView view) {
  return LpEngine(program, view.sign * program.q, "q", options).solve_and_reduce_conflict(view);
}

Result solve_lp_unreduced(const Lp& lp, const QpOptions& options) {
  return LpEngine(lp, lp.c, "c", options).solve();
}

}  // namespace talweg::detail

namespace talweg {

Result solve_lp(const Lp& lp, const QpOptions& options, const Result* warm_start) {
  detail::require_rows(lp.A, lp.lower, lp.upper);
  detail::LpEngine engine(lp, lp.c, "c", options);
  if (warm_start != nullptr) engine.warm_start(*warm_start);
  return engine.solve_and_reduce_conflict();
}

}  // namespace talweg
