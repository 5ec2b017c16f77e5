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
      no_P_(SparseMatrix(q.size(), q.size())),
      A_(checked_copy(A, q.size())),
      matrices_(no_P_, A_, q.size()),
      data_(q.size(), matrices_.m) {
  require_fitting_options(options, ProgramKind::linear, false);
  require_finite(q, cost_name);
  data_.q = q;
  if (options.method == QpMethod::active_set)
    require_dense_size(matrices_.n, matrices_.m, "; name no method");
  if (options.method == QpMethod::karmarkar && matrices_.n + matrices_.m > most_projective_size) {
    reject("the method karmarkar is dense, and takes at most ", most_projective_size,
           " variables and rows together; name no method");
  }
}

void LpEngine::set_limits(const Vector& lower, const Vector& upper, const Vector& lb,
                          const Vector& ub) {
  matrices_.read(data_.q, lower, upper, lb, ub, data_);
}

void LpEngine::warm_start(const Result& earlier) {
  require_fitting_options(options_, ProgramKind::linear, true);
  const Index n = earlier.x.size();
  const Index m = earlier.multipliers.size();
  if (n > matrices_.n || m > matrices_.m || earlier.bound_multipliers.size() != n) {
    reject("warm_start must come from a problem with at most ", matrices_.n, " variables and ",
           matrices_.m, " rows, got ", n, " and ", m);
  }
  require_finite(earlier.x, "warm_start.x");
  warm_x_ = data_.lower.tail(matrices_.n).cwiseMax(0.0).cwiseMin(data_.upper.tail(matrices_.n));
  warm_x_.head(n) = earlier.x;
  warm_multipliers_.setZero(matrices_.m + matrices_.n);
  warm_multipliers_.head(m) = earlier.multipliers;
  warm_multipliers_.segment(matrices_.m, n) = earlier.bound_multipliers;
  warm_multipliers_ = warm_multipliers_.array().isFinite().select(warm_multipliers_, 0.0);
}

Result LpEngine::solve(ObjectiveView shown) {
  Monitor monitor(options_, std::numeric_limits<Index>::max(), shown);
  QpSupervisor supervisor(matrices_, data_, monitor, options_.tolerance);
  try {
    const Watch watch = monitor.watch();
    begin(options_.method == QpMethod::automatic ? QpMethod::dual_simplex : options_.method,
          supervisor);
    if (warm_x_.size() > 0) run_from_warm_start(supervisor);
    if (!supervisor.is_settled()) run_from_cold_start(supervisor);
    if (options_.vertex && supervisor.best().is_optimal()) {
      monitor.note("purification");
      finish_by_simplex(supervisor);
    }
    return std::move(supervisor.conclude());
  } catch (const Interruption& interruption) {
    return std::move(supervisor.interrupted(interruption));
  }
}

// The presolve would leave no use for the earlier basis.
void LpEngine::run_from_warm_start(QpSupervisor& supervisor) {
  if (options_.method == QpMethod::interior_point) {
    InteriorPoint method(matrices_);
    method.warm_start(warm_x_, warm_multipliers_);
    method.solve(supervisor);
  } else if (options_.method == QpMethod::active_set) {
    ActiveSetMethod method(matrices_, options_.variant == QpVariant::primal);
    method.warm_start(warm_x_, warm_multipliers_);
    method.solve(supervisor);
  } else {
    Simplex simplex(A_.sparse, supervisor);
    simplex.start_from(warm_x_, warm_multipliers_);
    if (options_.method == QpMethod::automatic && simplex.is_feasible())
      begin(QpMethod::simplex, supervisor);
    simplex.solve(kind_of(running_));
  }
}

void LpEngine::run_from_cold_start(QpSupervisor& supervisor) {
  const QpMethod method = options_.method;
  const bool is_faithful =
      method == QpMethod::self_dual || method == QpMethod::karmarkar || is_book_variant(options_);
  if (options_.presolve.value_or(!is_faithful)) {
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
  const AnyMatrix no_P = SparseMatrix(n, n);
  const QpMatrices matrices(no_P, A, n);
  if (method == QpMethod::karmarkar) {
    run_karmarkar(A.sparse, supervisor);
  } else if (method == QpMethod::active_set) {
    ActiveSetMethod(matrices, options_.variant == QpVariant::primal).solve(supervisor);
  } else if (method == QpMethod::self_dual || is_book_variant(options_)) {
    follow_path(matrices, method, options_.variant, supervisor);
  } else {
    InteriorPoint(matrices).solve(supervisor);
  }
}

/// The cost of an interior-point solve can be foreseen, and that of a simplex solve cannot. So the
/// dual simplex method starts, and gives way once it has spent a good share of the former.
void LpEngine::run_default(const AnyMatrix& A, QpSupervisor& supervisor) {
  const Index n = A.cols();
  const AnyMatrix no_P = SparseMatrix(n, n);
  const QpMatrices matrices(no_P, A, n);
  std::optional<InteriorPoint> interior_point;
  const auto prepared = [&]() -> InteriorPoint& {
    return interior_point ? *interior_point : interior_point.emplace(matrices);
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
  if (supervisor.has_point()) simplex.start_from(supervisor.x(), supervisor.multipliers());
  if (supervisor.best().is_optimal()) supervisor.await_vertex();
  simplex.solve(Simplex::Kind::fitting);
}

void LpEngine::begin(QpMethod method, QpSupervisor& supervisor) {
  if (std::exchange(running_, method) != method)
    supervisor.monitor().begin(name_of(method), matrices_.n, matrices_.m);
}

}  // namespace talweg::detail
