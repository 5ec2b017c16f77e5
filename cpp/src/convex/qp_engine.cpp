#include "convex/qp_engine.hpp"

#include "convex/path_following/path_following.hpp"
#include "convex/program_rules.hpp"
#include "support/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// A singular P costs the active-set method many proximal steps.
constexpr Index max_singular_variables = 10;
constexpr Index max_fallback_variables = 2000;

}  // namespace

QpEngine::QpEngine(const AnyMatrix& P, const AnyMatrix& A, Index n, const QpOptions& options,
                   bool is_reused, ObjectiveView shown)
    : options_(options),
      even_(P, A),
      matrices_(even_.P(), even_.A(), n),
      data_(n, matrices_.m),
      monitor_(options, std::numeric_limits<Index>::max(), shown),
      termination_(matrices_, data_, monitor_, options.tolerance),
      is_reused_(is_reused),
      method_(options.method) {
  require_fitting_options(options, ProgramKind::quadratic);
  monitor_.set_units(even_.units());
}

void QpEngine::set_vectors(const Vector& q, const Vector& lower, const Vector& upper,
                           const Vector& lb, const Vector& ub) {
  matrices_.read(q, lower, upper, lb, ub, data_);
  even_.rescale(data_);
}

void QpEngine::warm_start(const Result& earlier) {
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

void QpEngine::start_next_from(const Result& earlier) {
  warm_.take(earlier, data_);
  even_.rescale(warm_);
}

Result& QpEngine::solve() {
  monitor_.restart();
  termination_.restart();
  Result& result = termination_.supervise([&] {
    if (method_ == QpMethod::automatic) method_ = first_choice();
    run(method_);
    const QpMethod other =
        method_ == QpMethod::active_set ? QpMethod::interior_point : QpMethod::active_set;
    if (!termination_.is_settled() && can_fall_back_on(other)) run(other);
  });
  monitor_.units().restore(result);
  even_.restore_figures(data_, result);
  if (is_reused_ && result.success()) start_next_from(result);
  return result;
}

/// An active-set iteration costs about n·(n + m), however sparse the matrices, and a cold solve
/// takes about n of them. An interior-point solve takes some twenty factorizations.
QpMethod QpEngine::first_choice() {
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

bool QpEngine::can_fall_back_on(QpMethod method) const {
  if (options_.method != QpMethod::automatic) return false;
  return method == QpMethod::interior_point ||
         matrices_.n * (matrices_.n + matrices_.m) <=
             2 * max_fallback_variables * max_fallback_variables;
}

void QpEngine::run(QpMethod method) {
  monitor_.begin(name_of(method), matrices_.n, matrices_.m);
  if (method == QpMethod::active_set && !active_set_)
    active_set_.emplace(matrices_, options_.variant);
  if (!is_convex_)
    is_convex_ = (active_set_ && active_set_->is_definite()) || matrices_.is_convex();
  if (!*is_convex_) return termination_.declare_not_convex();

  const auto solve = [&] {
    method == QpMethod::active_set ? run_active_set() : run_interior(method);
  };
  solve();
  termination_.refine(solve);
}

void QpEngine::run_active_set() {
  const bool is_working_set_warm = std::exchange(is_working_set_warm_, false);
  if (termination_.has_moved_origin()) {
    active_set_->solve(termination_, termination_.best_point());
    return;
  }
  is_working_set_warm ? active_set_->solve(termination_) : active_set_->solve(termination_, warm_);
  is_working_set_warm_ = termination_.has_acceptable_point();
}

void QpEngine::run_interior(QpMethod method) {
  is_working_set_warm_ = false;
  if (is_path_following(method, options_.variant)) {
    follow_path(matrices_, method, options_.variant, termination_);
    return;
  }
  if (!interior_point_) interior_point_.emplace(matrices_);
  interior_point_->solve(termination_,
                         termination_.has_moved_origin() ? termination_.best_point() : warm_);
}

}  // namespace talweg::detail
