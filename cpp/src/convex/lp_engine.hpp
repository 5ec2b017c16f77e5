#pragma once

#include <talweg/qp.hpp>

#include "convex/model/warm_start.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// An LP's matrix as the QP methods take it, beside a P of zeros. A must outlive it.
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
  /// The options must outlive it. `cost_name` is how the user knows q.
  LpEngine(const AnyMatrix& A, const Vector& q, std::string_view cost_name,
           const QpOptions& options);

  void set_limits(const Vector& lower, const Vector& upper, const Vector& lb, const Vector& ub);
  /// The earlier problem may have lacked the last rows, or the last variables.
  void warm_start(const Result& earlier);
  Result solve(ObjectiveView shown = {});

 private:
  void run_from_warm_start(QpTermination& termination);
  void run_from_best_point(QpTermination& termination);
  void run_from_cold_start(QpTermination& termination);
  /// These take the matrix that goes with the supervisor's data.
  void run(QpMethod method, const AnyMatrix& A, QpTermination& termination);
  void run_default(const AnyMatrix& A, QpTermination& termination);
  void finish_by_simplex(QpTermination& termination) const;
  void begin(QpMethod method, QpTermination& termination);

  const QpOptions& options_;
  AnyMatrix A_;
  LinearMatrices matrices_;
  Index n_, m_;
  QpVectors data_;
  WarmStart warm_;
  QpMethod running_ = QpMethod::automatic;
};

}  // namespace talweg::detail
