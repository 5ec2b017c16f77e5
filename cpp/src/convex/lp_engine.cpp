#include "convex/lp_engine.hpp"

#include "convex/active_set/active_set_method.hpp"
#include "convex/interior_point/interior_point.hpp"
#include "convex/path_following/path_following.hpp"
#include "convex/path_following/projective_form.hpp"
#include "convex/presolve/presolve.hpp"
#include "convex/program_rules.hpp"
#include "convex/simplex/simplex.hpp"
#include "support/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// About half of what an interior-point solve takes.
constexpr double patience_in_iterations = 10;
// Karmarkar's dense factorization cannot be interrupted, and at this size takes about a second.
constexpr Index max_projective_size = 1000;

/// A is checked before it is copied, since the copy would drop a NaN.
SparseMatrix checked_copy(const AnyMatrix& A, Index n) {
  require_finite(A, "A");
  return A.rows() > 0 ? to_sparse(A) : SparseMatrix(0, n);
}

bool is_simplex(QpMethod method) {
  return method == QpMethod::simplex || method == QpMethod::dual_simplex;
}

Simplex::Kind kind_of(QpMethod method) {
  using enum Simplex::Kind;
  return method == QpMethod::simplex ? primal : method == QpMethod::dual_simplex ? dual : fitting;
}

}  // namespace

LpEngine::LpEngine(const AnyMatrix& A, const Vector& q, std::string_view cost_name,
                   const QpOptions& options)
    : options_(options),
      A_(checked_copy(A, q.size())),
      matrices_(A_, q.size()),
      n_(q.size()),
      m_(A_.rows()),
      data_(n_, m_) {
  require_fitting_options(options, ProgramKind::linear);
  require_finite(q, cost_name);
  data_.q = q;
  if (options.method == QpMethod::active_set) require_dense_size(n_, m_, "; name no method");
  if (options.method == QpMethod::karmarkar && n_ + m_ > max_projective_size) {
    reject("the method karmarkar is dense, and takes at most ", max_projective_size,
           " variables and rows together; name no method");
  }
}

void LpEngine::set_limits(const Vector& lower, const Vector& upper, const Vector& lb,
                          const Vector& ub) {
  matrices_.as_qp.read(data_.q, lower, upper, lb, ub, data_);
}

void LpEngine::warm_start(const Result& earlier) {
  require_warm_startable(options_);
  const Index n = earlier.x.size();
  const Index m = earlier.multipliers.size();
  if (n > n_ || m > m_ || earlier.bound_multipliers.size() != n) {
    reject("warm_start must come from a problem with at most ", n_, " variables and ", m_,
           " rows, got ", n, " and ", m);
  }
  warm_.take(earlier, data_);
}

Result LpEngine::solve(ObjectiveView shown) {
  Monitor monitor(options_, std::numeric_limits<Index>::max(), shown);
  QpTermination termination(matrices_.as_qp, data_, monitor, options_.tolerance);
  Result& result = termination.supervise([&] {
    begin(options_.method == QpMethod::automatic ? QpMethod::dual_simplex : options_.method,
          termination);
    if (!warm_.empty()) run_from_warm_start(termination);
    if (!termination.is_settled()) run_from_cold_start(termination);
    // Without the presolve, the last digits of a large LP can cost more than all before.
    if (!termination.is_settled()) termination.refine([&] { run_from_best_point(termination); });
    if (options_.vertex && termination.has_acceptable_point()) {
      monitor.note("purification");
      finish_by_simplex(termination);
    }
  });
  return std::move(result);
}

// The presolve would leave no use for the earlier basis.
void LpEngine::run_from_warm_start(QpTermination& termination) {
  if (options_.method == QpMethod::interior_point) {
    InteriorPoint(matrices_.as_qp).solve(termination, warm_);
  } else if (options_.method == QpMethod::active_set) {
    ActiveSetMethod(matrices_.as_qp, options_.variant).solve(termination, warm_);
  } else {
    Simplex simplex(A_.sparse, termination);
    simplex.start_from(warm_.x, warm_.multipliers);
    if (options_.method == QpMethod::automatic && simplex.is_feasible())
      begin(QpMethod::simplex, termination);
    simplex.solve(kind_of(running_));
  }
}

/// By the method that ran last.
void LpEngine::run_from_best_point(QpTermination& termination) {
  if (is_simplex(running_)) {
    finish_by_simplex(termination);
  } else if (running_ == QpMethod::active_set) {
    ActiveSetMethod(matrices_.as_qp, options_.variant).solve(termination, termination.best_point());
  } else if (running_ == QpMethod::interior_point && !is_textbook_method(options_)) {
    InteriorPoint(matrices_.as_qp).solve(termination, termination.best_point());
  }
  if (!termination.is_settled()) run_from_cold_start(termination);
}

void LpEngine::run_from_cold_start(QpTermination& termination) {
  const QpMethod method = options_.method;
  if (options_.presolve.value_or(!is_textbook_method(options_))) {
    const Presolved presolved(A_.sparse, data_);
    {
      const QpTermination::Lens lens(termination, presolved);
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

void LpEngine::run(QpMethod method, const AnyMatrix& A, QpTermination& termination) {
  const Index n = termination.data().q.size();
  if (n == 0 || is_simplex(method)) {
    Simplex(A.sparse, termination).solve(kind_of(method));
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

/// The cost of an interior-point solve can be foreseen, and that of a simplex solve cannot. So the
/// dual simplex method starts, and gives way once it has spent a good share of the former.
void LpEngine::run_default(const AnyMatrix& A, QpTermination& termination) {
  const Index n = A.cols();
  const LinearMatrices matrices(A, n);
  std::optional<InteriorPoint> interior_point;
  const auto prepared = [&]() -> InteriorPoint& {
    return interior_point ? *interior_point : interior_point.emplace(matrices.as_qp);
  };
  // Even to foresee that cost is not free.
  const double min_work = 500 * (nonzeros(A) + double(n + A.rows())) + 3e6;
  const auto is_overdue = [&](double work) {
    return work > min_work && work > patience_in_iterations * prepared().iteration_work();
  };

  begin(QpMethod::dual_simplex, termination);
  Simplex simplex(A.sparse, termination);
  simplex.solve(Simplex::Kind::dual, is_overdue);
  if (termination.is_settled()) return;
  begin(QpMethod::interior_point, termination);
  prepared().solve(termination);
  if (termination.is_settled()) return;
  begin(QpMethod::dual_simplex, termination);
  simplex.solve(Simplex::Kind::dual);
}

/// From the best point so far.
void LpEngine::finish_by_simplex(QpTermination& termination) const {
  Simplex simplex(A_.sparse, termination);
  if (const WarmStart best = termination.best_point(); !best.empty())
    simplex.start_from(best.x, best.multipliers);
  if (termination.has_acceptable_point()) termination.await_vertex();
  simplex.solve(Simplex::Kind::fitting);
}

void LpEngine::begin(QpMethod method, QpTermination& termination) {
  if (std::exchange(running_, method) != method)
    termination.monitor().begin(name_of(method), n_, m_);
}

}  // namespace talweg::detail
