#include "programs/lp_engine.hpp"

#include "complementarity/path_following.hpp"
#include "core/validation.hpp"
#include "linalg/any_matrix.hpp"
#include "lp/presolve.hpp"
#include "lp/projective_form.hpp"
#include "lp/simplex.hpp"
#include "programs/program_rules.hpp"
#include "qp/active_set_method.hpp"
#include "qp/interior_point.hpp"

namespace talweg::detail {
namespace {

// About half of what an interior-point solve takes.
constexpr double patience_in_iterations = 10;
// Karmarkar's dense factorization cannot be interrupted, and at this size takes about a second.
constexpr Index most_projective_size = 1000;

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
  if (options.method == QpMethod::karmarkar && n_ + m_ > most_projective_size) {
    reject("the method karmarkar is dense, and takes at most ", most_projective_size,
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
  QpSupervisor supervisor(matrices_.as_qp, data_, monitor, options_.tolerance);
  Result& result = supervisor.supervise([&] {
    begin(options_.method == QpMethod::automatic ? QpMethod::dual_simplex : options_.method,
          supervisor);
    if (!warm_.empty()) run_from_warm_start(supervisor);
    if (!supervisor.is_settled()) run_from_cold_start(supervisor);
    // Without the presolve, the last digits of a large LP can cost more than all before.
    if (!supervisor.is_settled()) supervisor.refine([&] { run_from_best_point(supervisor); });
    if (options_.vertex && supervisor.has_acceptable_point()) {
      monitor.note("purification");
      finish_by_simplex(supervisor);
    }
  });
  return std::move(result);
}

// The presolve would leave no use for the earlier basis.
void LpEngine::run_from_warm_start(QpSupervisor& supervisor) {
  if (options_.method == QpMethod::interior_point) {
    InteriorPoint(matrices_.as_qp).solve(supervisor, warm_);
  } else if (options_.method == QpMethod::active_set) {
    ActiveSetMethod(matrices_.as_qp, options_.variant).solve(supervisor, warm_);
  } else {
    Simplex simplex(A_.sparse, supervisor);
    simplex.start_from(warm_.x, warm_.multipliers);
    if (options_.method == QpMethod::automatic && simplex.is_feasible())
      begin(QpMethod::simplex, supervisor);
    simplex.solve(kind_of(running_));
  }
}

/// By the method that ran last.
void LpEngine::run_from_best_point(QpSupervisor& supervisor) {
  if (is_simplex(running_)) {
    finish_by_simplex(supervisor);
  } else if (running_ == QpMethod::active_set) {
    ActiveSetMethod(matrices_.as_qp, options_.variant).solve(supervisor, supervisor.best_point());
  } else if (running_ == QpMethod::interior_point && !is_textbook_method(options_)) {
    InteriorPoint(matrices_.as_qp).solve(supervisor, supervisor.best_point());
  }
  if (!supervisor.is_settled()) run_from_cold_start(supervisor);
}

void LpEngine::run_from_cold_start(QpSupervisor& supervisor) {
  const QpMethod method = options_.method;
  if (options_.presolve.value_or(!is_textbook_method(options_))) {
    const Presolved presolved(A_.sparse, data_);
    {
      const QpSupervisor::Lens lens(supervisor, presolved);
      run(method, presolved.A(), supervisor);
    }
    if (supervisor.is_settled()) return;
    // Undoing the presolve can magnify errors.
    supervisor.monitor().note("without presolve");
    if (method == QpMethod::automatic || is_simplex(method)) finish_by_simplex(supervisor);
    if (supervisor.is_settled()) return;
  }
  run(method, A_, supervisor);
  if (method == QpMethod::automatic && !supervisor.is_settled())
    run(QpMethod::self_dual, A_, supervisor);
}

void LpEngine::run(QpMethod method, const AnyMatrix& A, QpSupervisor& supervisor) {
  const Index n = supervisor.data().q.size();
  if (n == 0 || is_simplex(method)) {
    Simplex(A.sparse, supervisor).solve(kind_of(method));
    return;
  }
  if (method == QpMethod::automatic) {
    run_default(A, supervisor);
    return;
  }

  begin(method, supervisor);
  const LinearMatrices matrices(A, n);
  if (method == QpMethod::karmarkar) {
    run_karmarkar(A.sparse, supervisor);
  } else if (method == QpMethod::active_set) {
    ActiveSetMethod(matrices.as_qp, options_.variant).solve(supervisor);
  } else if (is_path_following(method, options_.variant)) {
    follow_path(matrices.as_qp, method, options_.variant, supervisor);
  } else {
    InteriorPoint(matrices.as_qp).solve(supervisor);
  }
}

/// The cost of an interior-point solve can be foreseen, and that of a simplex solve cannot. So the
/// dual simplex method starts, and gives way once it has spent a good share of the former.
void LpEngine::run_default(const AnyMatrix& A, QpSupervisor& supervisor) {
  const Index n = A.cols();
  const LinearMatrices matrices(A, n);
  std::optional<InteriorPoint> interior_point;
  const auto prepared = [&]() -> InteriorPoint& {
    return interior_point ? *interior_point : interior_point.emplace(matrices.as_qp);
  };
  // Even to foresee that cost is not free.
  const double least_work = 500 * (nonzeros(A) + double(n + A.rows())) + 3e6;
  const auto is_overdue = [&](double work) {
    return work > least_work && work > patience_in_iterations * prepared().iteration_work();
  };

  begin(QpMethod::dual_simplex, supervisor);
  Simplex simplex(A.sparse, supervisor);
  simplex.solve(Simplex::Kind::dual, is_overdue);
  if (supervisor.is_settled()) return;
  begin(QpMethod::interior_point, supervisor);
  prepared().solve(supervisor);
  if (supervisor.is_settled()) return;
  begin(QpMethod::dual_simplex, supervisor);
  simplex.solve(Simplex::Kind::dual);
}

/// From the best point so far.
void LpEngine::finish_by_simplex(QpSupervisor& supervisor) const {
  Simplex simplex(A_.sparse, supervisor);
  if (const WarmStart best = supervisor.best_point(); !best.empty())
    simplex.start_from(best.x, best.multipliers);
  if (supervisor.has_acceptable_point()) supervisor.await_vertex();
  simplex.solve(Simplex::Kind::fitting);
}

void LpEngine::begin(QpMethod method, QpSupervisor& supervisor) {
  if (std::exchange(running_, method) != method)
    supervisor.monitor().begin(name_of(method), n_, m_);
}

}  // namespace talweg::detail
