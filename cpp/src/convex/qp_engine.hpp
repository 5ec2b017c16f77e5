#pragma once

#include <optional>
#include <talweg/qp.hpp>

#include "convex/active_set/active_set_method.hpp"
#include "convex/interior_point/interior_point.hpp"
#include "convex/model/even_units.hpp"

namespace talweg::detail {

/// Chooses and runs the methods for one pair of matrices, and keeps what they have prepared.
class QpEngine {
 public:
  /// The matrices and the options must outlive it. If it `is_reused`, each solve starts from the
  /// last solution. The objective is shown and returned as `shown` turns it.
  QpEngine(const AnyMatrix& P, const AnyMatrix& A, Index n, const QpOptions& options,
           bool is_reused, ObjectiveView shown = {});
  QpEngine(const QpEngine&) = delete;
  QpEngine& operator=(const QpEngine&) = delete;

  void set_vectors(const Vector& q, const Vector& lower, const Vector& upper, const Vector& lb,
                   const Vector& ub);
  void warm_start(const Result& earlier);
  /// The next solve overwrites the result.
  Result& solve();

 private:
  void start_next_from(const Result& earlier);
  QpMethod first_choice();
  [[nodiscard]] bool can_fall_back_on(QpMethod method) const;
  void run(QpMethod method);
  void run_active_set();
  void run_interior(QpMethod method);

  const QpOptions& options_;
  EvenUnits even_;
  QpMatrices matrices_;
  QpVectors data_;
  Monitor monitor_;
  QpTermination termination_;
  bool is_reused_;
  QpMethod method_ = QpMethod::automatic;
  std::optional<bool> is_convex_;
  std::optional<ActiveSetMethod> active_set_;
  std::optional<InteriorPoint> interior_point_;

  WarmStart warm_;
  bool is_working_set_warm_ = false;  // whether the active-set method still holds that point's
};

}  // namespace talweg::detail
