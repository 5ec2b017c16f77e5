#include <talweg/lp.hpp>
#include <talweg/mps.hpp>

#include "convex/lp_engine.hpp"
#include "convex/qp_engine.hpp"
#include "support/validation.hpp"

namespace talweg {

using detail::LpEngine;
using detail::QpEngine;

namespace {

void require_rows(const AnyMatrix& A, const Vector& lower, const Vector& upper) {
  if (A.rows() == 0 && A.cols() == 0 && lower.size() + upper.size() > 0)
    detail::reject(
        "lower and upper limit the rows of A, which is missing; bounds on x are lb and ub");
}

}  // namespace

Result solve_qp(const Qp& qp, const QpOptions& options, const Result* warm_start) {
  require_rows(qp.A, qp.lower, qp.upper);
  QpEngine engine(qp.P, qp.A, qp.q.size(), options, false);
  engine.set_vectors(qp.q, qp.lower, qp.upper, qp.lb, qp.ub);
  if (warm_start != nullptr) engine.warm_start(*warm_start);
  return std::move(engine.solve());
}

Result solve_lp(const Lp& lp, const QpOptions& options, const Result* warm_start) {
  require_rows(lp.A, lp.lower, lp.upper);
  LpEngine engine(lp.A, lp.c, "c", options);
  engine.set_limits(lp.lower, lp.upper, lp.lb, lp.ub);
  if (warm_start != nullptr) engine.warm_start(*warm_start);
  return engine.solve();
}

Result solve(const QuadraticProgram& program, const QpOptions& options) {
  const double sign = program.maximize ? -1 : 1;
  const detail::ObjectiveView shown{.sign = sign, .constant = program.constant};
  if (program.P.rows() == 0) {
    LpEngine engine(program.A, sign * program.q, "q", options);
    engine.set_limits(program.lower, program.upper, program.lb, program.ub);
    return engine.solve(shown);
  }
  AnyMatrix P = program.P;
  P.dense *= sign;
  P.sparse *= sign;
  QpEngine engine(P, program.A, program.q.size(), options, false, shown);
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
  QpEngine engine;
};

QpSolver::QpSolver(AnyMatrix P, AnyMatrix A, QpOptions options)
    : state_(std::make_unique<State>(std::move(P), std::move(A), std::move(options))) {}
QpSolver::QpSolver(QpSolver&&) noexcept = default;
QpSolver& QpSolver::operator=(QpSolver&&) noexcept = default;
QpSolver::~QpSolver() = default;

const Result& QpSolver::solve(const Vector& q, const Vector& lower, const Vector& upper,
                              const Vector& lb, const Vector& ub) {
  require_rows(state_->A, lower, upper);
  state_->engine.set_vectors(q, lower, upper, lb, ub);
  return state_->engine.solve();
}

}  // namespace talweg
