#pragma once

#include <talweg/qp.hpp>

#include "qp/qp_supervisor.hpp"

namespace talweg::detail {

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
  void run_from_warm_start(QpSupervisor& supervisor);
  void run_from_cold_start(QpSupervisor& supervisor);
  /// These take the matrix that goes with the supervisor's data.
  void run(QpMethod method, const AnyMatrix& A, QpSupervisor& supervisor);
  void run_default(const AnyMatrix& A, QpSupervisor& supervisor);
  void finish_by_simplex(QpSupervisor& supervisor) const;
  void begin(QpMethod method, QpSupervisor& supervisor);

  const QpOptions& options_;
  AnyMatrix no_P_, A_;
  QpMatrices matrices_;
  QpVectors data_;
  Vector warm_x_, warm_multipliers_;  // empty if there is no warm start
  QpMethod running_ = QpMethod::automatic;
};

}  // namespace talweg::detail
