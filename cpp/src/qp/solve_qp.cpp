#include <talweg/mps.hpp>
#include <talweg/qp.hpp>

#include "qp/qp_engine.hpp"

namespace talweg {

using detail::QpEngine;

Result solve_qp(const Qp& qp, const QpOptions& options, const Result* warm_start) {
  QpEngine engine(qp.P, qp.A, qp.q.size(), options, false);
  engine.set_vectors(qp.q, qp.lower, qp.upper, qp.lb, qp.ub);
  if (warm_start != nullptr) engine.warm_start(*warm_start);
  return engine.solve();
}

Result solve(const QuadraticProgram& program, const QpOptions& options) {
  const double sign = program.maximize ? -1 : 1;
  const Index n = program.q.size();
  AnyMatrix P = program.P.rows() > 0 ? program.P : AnyMatrix(SparseMatrix(n, n));
  P.dense *= sign;
  P.sparse *= sign;
  QpEngine engine(P, program.A, n, options, false);
  engine.set_vectors(sign * program.q, program.lower, program.upper, program.lb, program.ub);
  return engine.solve({.sign = sign, .constant = program.constant});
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

Result QpSolver::solve(const Vector& q, const Vector& lower, const Vector& upper, const Vector& lb,
                       const Vector& ub) {
  state_->engine.set_vectors(q, lower, upper, lb, ub);
  return state_->engine.solve();
}

}  // namespace talweg
