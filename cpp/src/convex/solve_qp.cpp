/// `solve_qp`, `QpSolver`, and `solve` for a program from a file, all on `QpEngine`.

#include <optional>
#include <talweg/mps.hpp>
#include <talweg/qp.hpp>

#include "convex/active_set/active_set_method.hpp"
#include "convex/conflict.hpp"
#include "convex/interior_point/interior_point.hpp"
#include "convex/model/scaled_qp.hpp"
#include "convex/path_following/path_following.hpp"
#include "convex/presolve/convexified_qp.hpp"
#include "convex/program_rules.hpp"
#include "convex/solve_lp.hpp"
#include "linalg/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// A singular P costs the active-set method many proximal steps, so it gets only tiny problems.
constexpr Index max_singular_variables = 10;
// The dense active-set method is the fallback for a problem up to about this size.
constexpr Index max_fallback_variables = 2000;

}  // namespace

/// Chooses and runs the methods for one pair of matrices, and keeps their scalings, factors and
/// working set between solves.
class QpEngine {
 public:
  /// The matrices and the options must outlive it. If it `is_reused`, each solve starts from the
  /// last solution. `view` gives the sign and the constant of the objective that is reported.
  QpEngine(const AnyMatrix& P, const AnyMatrix& A, Index n, const QpOptions& options,
           bool is_reused, ObjectiveView view = {})
      : options_(options),
        prescaling_(P, A),
        matrices_(prescaling_.P(), prescaling_.A(), n),
        data_(n, matrices_.m),
        monitor_(options, std::numeric_limits<Index>::max(), view),
        termination_(matrices_, data_, monitor_, options.tolerance),
        is_reused_(is_reused),
        method_(options.method) {
    require_compatible_options(options, ProgramKind::quadratic);
    monitor_.set_scales(prescaling_.scales());
  }

  void set_vectors(const Vector& q, const Vector& lower, const Vector& upper, const Vector& lb,
                   const Vector& ub) {
    matrices_.read(q, lower, upper, lb, ub, data_);
    prescaling_.rescale(data_);
  }

  void warm_start(const Result& earlier) {
    require_warm_startable(options_);
    const Index n = matrices_.n;
    const Index m = matrices_.m;
    if (earlier.x.size() != n || earlier.multipliers.size() != m ||
        earlier.bound_multipliers.size() != n) {
      reject("warm_start must come from a problem with ", n, " variables and ", m, " rows, got ",
             earlier.x.size(), " and ", earlier.multipliers.size());
    }
    start_next_from(earlier);
  }

  /// The next solve overwrites the result.
  Result& solve() {
    monitor_.restart();
    termination_.restart();
    Result& result = termination_.run([&] {
      if (method_ == QpMethod::automatic) method_ = choose_method();
      run(method_);
      const QpMethod other =
          method_ == QpMethod::active_set ? QpMethod::interior_point : QpMethod::active_set;
      if (!termination_.is_settled() && can_fall_back_on(other)) run(other);
    });
    // A loop cannot afford the search, and has no use for it.
    if (!is_reused_) reduce_conflict(matrices_.A, data_, options_, result);
    monitor_.scaling().restore(result);
    prescaling_.unscale_report(data_, result);
    if (is_reused_ && result.success()) start_next_from(result);
    return result;
  }

 private:
  void start_next_from(const Result& earlier) {
    warm_.assign(earlier, data_);
    prescaling_.rescale(warm_);
  }

  /// An active-set iteration costs about n·(n + m), however sparse the matrices, and a cold solve
  /// takes about n of them. An interior-point solve takes some twenty factorizations.
  QpMethod choose_method() {
    const auto n = double(matrices_.n);
    const auto m = double(matrices_.m);
    const bool is_warm = is_reused_ || !warm_.empty();
    const double dense_entries = n * (n + m);
    bool is_cheaper = n * dense_entries <= 1e5 * (is_warm ? 1000 : 1);
    if (!is_cheaper && n <= (is_warm ? 2000 : 500)) {
      is_cheaper = nonzeros(matrices_.P) + nonzeros(matrices_.A) >= 0.2 * dense_entries;
    }
    if (!is_cheaper) return QpMethod::interior_point;
    active_set_.emplace(matrices_, QpVariant::dual);
    return active_set_->is_definite() || n <= max_singular_variables ? QpMethod::active_set
                                                                     : QpMethod::interior_point;
  }

  [[nodiscard]] bool can_fall_back_on(QpMethod method) const {
    if (options_.method != QpMethod::automatic) return false;
    return method == QpMethod::interior_point ||
           matrices_.n * (matrices_.n + matrices_.m) <=
               2 * max_fallback_variables * max_fallback_variables;
  }

  void run(QpMethod method) {
    monitor_.begin(name_of(method), matrices_.n, matrices_.m);
    if (method == QpMethod::active_set && !active_set_)
      active_set_.emplace(matrices_, options_.variant);
    if (!is_convex_)
      is_convex_ = (active_set_ && active_set_->is_definite()) || matrices_.is_convex();
    if (!*is_convex_) return run_convexified(method);

    const auto solve = [&] {
      method == QpMethod::active_set ? run_active_set() : run_interior_point(method);
    };
    solve();
    termination_.refine(solve);
  }

  /// Which rows are equalities may change between solves, so nothing of this is kept.
  void run_convexified(QpMethod method) {
    const ConvexifiedQp convexified(matrices_, data_);
    const std::optional<QpMatrices>& matrices = convexified.matrices();
    if (!matrices) return termination_.declare_not_convex();
    const QpTermination::PresolveScope scope(termination_, convexified);
    if (method == QpMethod::active_set) {
      ActiveSetMethod(*matrices, options_.variant).solve(termination_, warm_);
    } else if (is_path_following(method, options_.variant)) {
      follow_path(*matrices, method, options_.variant, termination_);
    } else {
      InteriorPoint(*matrices).solve(termination_, warm_);
    }
  }

  void run_active_set() {
    const bool is_working_set_warm = std::exchange(is_working_set_warm_, false);
    if (termination_.has_moved_origin()) {
      active_set_->solve(termination_, termination_.best_point());
      return;
    }
    is_working_set_warm ? active_set_->solve(termination_)
                        : active_set_->solve(termination_, warm_);
    is_working_set_warm_ = termination_.has_acceptable_point();
  }

  void run_interior_point(QpMethod method) {
    is_working_set_warm_ = false;
    if (is_path_following(method, options_.variant)) {
      follow_path(matrices_, method, options_.variant, termination_);
      return;
    }
    if (!interior_point_) interior_point_.emplace(matrices_);
    interior_point_->solve(termination_,
                           termination_.has_moved_origin() ? termination_.best_point() : warm_);
  }

  const QpOptions& options_;
  Prescaling prescaling_;
  QpMatrices matrices_;
  QpVectors data_;
  Monitor monitor_;
  QpTermination termination_;
  bool is_reused_;
  QpMethod method_;
  std::optional<bool> is_convex_;
  std::optional<ActiveSetMethod> active_set_;
  std::optional<InteriorPoint> interior_point_;

  WarmStart warm_;
  bool is_working_set_warm_ = false;  // whether the working set still belongs to `warm_`
};

}  // namespace talweg::detail

namespace talweg {

Result solve_qp(const Qp& qp, const QpOptions& options, const Result* warm_start) {
  detail::require_rows(qp.A, qp.lower, qp.upper);
  detail::QpEngine engine(qp.P, qp.A, qp.q.size(), options, false);
  engine.set_vectors(qp.q, qp.lower, qp.upper, qp.lb, qp.ub);
  if (warm_start != nullptr) engine.warm_start(*warm_start);
  return std::move(engine.solve());
}

Result solve(const QuadraticProgram& program, const QpOptions& options) {
  const double sign = program.maximize ? -1 : 1;
  const detail::ObjectiveView view{.sign = sign, .constant = program.constant};
  if (program.P.rows() == 0) return detail::solve_linear_program(program, options, view);
  AnyMatrix P = program.P;
  P.dense *= sign;
  P.sparse *= sign;
  detail::QpEngine engine(P, program.A, program.q.size(), options, false, view);
  engine.set_vectors(sign * program.q, program.lower, program.upper, program.lb, program.ub);
  return std::move(engine.solve());
}

struct QpSolver::State {
  State(AnyMatrix given_P, AnyMatrix given_A, QpOptions given_options)
      : P(std::move(given_P)),
        A(std::move(given_A)),
        options(std::move(given_options)),
        engine(P, A, P.rows(), options, true) {}

  AnyMatrix P, A;
  QpOptions options;
  detail::QpEngine engine;
};

QpSolver::QpSolver(AnyMatrix P, AnyMatrix A, QpOptions options)
    : state_(std::make_unique<State>(std::move(P), std::move(A), std::move(options))) {}
QpSolver::QpSolver(QpSolver&&) noexcept = default;
QpSolver& QpSolver::operator=(QpSolver&&) noexcept = default;
QpSolver::~QpSolver() = default;

const Result& QpSolver::solve(const Vector& q, const Vector& lower, const Vector& upper,
                              const Vector& lb, const Vector& ub) {
  detail::require_rows(state_->A, lower, upper);
  state_->engine.set_vectors(q, lower, upper, lb, ub);
  return state_->engine.solve();
}

}  // namespace talweg
