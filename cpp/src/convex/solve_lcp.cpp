#include <talweg/lp.hpp>

#include "convex/path_following/path_following.hpp"
#include "convex/path_following/square_lcp.hpp"
#include "convex/program_rules.hpp"
#include "linalg/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg {
namespace {

using namespace detail;

void run_lcp_methods(const AnyMatrix& M, const Vector& q, const QpOptions& options,
                     QpTermination& termination) {
  const Index n = q.size();
  const bool is_default = options.method == QpMethod::automatic;
  const QpMethod first = is_default ? QpMethod::interior_point : options.method;
  termination.monitor().begin(name_of(first), n, n);
  if (n == 0) {
    termination.offer(q, q);
    return;
  }
  SquareLcp problem(M, q);
  if (!problem.is_monotone()) {
    termination.declare_not_convex(
        "The problem is not monotone: M + Mᵀ is not positive semidefinite.");
    return;
  }
  follow_path(problem, first, options.variant, termination);
  if (is_default && !termination.is_settled()) {
    termination.monitor().begin(name_of(QpMethod::self_dual), n, n);
    follow_path(problem, QpMethod::self_dual, options.variant, termination);
  }
}

/// Restates the result of the equivalent QP as that of the LCP.
Result in_lcp_terms(Result result, const SparseMatrix& M, const Vector& q) {
  const Vector s = M * result.x + q;
  if (result.status == Status::infeasible)
    result.message = "No x ≥ 0 has Mx + q ≥ 0. The certificate shows which entries conflict.";
  result.multipliers = result.constraint_values = Vector();
  result.bound_multipliers = -s;
  result.certificate = -result.certificate;
  result.fun = result.x.dot(s);
  result.kkt = {.stationarity = 0,
                .feasibility = max_norm(s.cwiseMin(0.0)),
                .complementarity = max_norm(s.cwiseProduct(result.x))};
  return result;
}

}  // namespace

Result solve_lcp(const AnyMatrix& M, const Vector& q, const QpOptions& options) {
  const Index n = q.size();
  require_compatible_options(options, ProgramKind::complementarity);
  require_shape(M, n, n, "M");
  require_finite(M, "M");
  require_finite(q, "q");

  // The termination test is that of the QP: minimize xᵀ(Mx + q) subject to Mx + q ≥ 0 and x ≥ 0.
  const AnyMatrix A = to_sparse(M);
  const AnyMatrix P = SparseMatrix(A.sparse + SparseMatrix(A.sparse.transpose()));
  const QpMatrices matrices(P, A, n);
  QpVectors data(n, n);
  data.q = q;
  data.lower << -q, Vector::Zero(n);
  data.upper.setConstant(infinity);

  Monitor monitor(options, std::numeric_limits<Index>::max());
  QpTermination termination(matrices, data, monitor, options.tolerance);
  const Result& result = termination.run([&] { run_lcp_methods(A, q, options, termination); });
  return in_lcp_terms(result, A.sparse, q);
}

}  // namespace talweg
