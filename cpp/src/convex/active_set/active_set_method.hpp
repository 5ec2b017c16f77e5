/// An active-set method for any convex QP, on dense copies of its matrices.
///
/// A singular P is handled by the proximal point method, with the term ½ρ‖x − centre‖². All its
/// subproblems share one factorization and one working set.
#pragma once

#include <memory>
#include <talweg/qp.hpp>

#include "convex/active_set/active_set.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

class ActiveSetMethod {
 public:
  ActiveSetMethod(const QpMatrices& matrices, QpVariant variant);

  [[nodiscard]] bool is_definite() const { return is_definite_; }
  /// Without a warm start, it starts from the last solve.
  void solve(QpTermination& termination, const WarmStart& warm = {});

 private:
  bool factor_shifted();
  void run_proximal_point();
  void find_feasible_point();
  void before_iteration();
  QpAssessment offer();
  QpAssessment offer_outcome(QpEnd end);

  const QpMatrices& matrices_;
  bool is_primal_;
  RowMatrix dense_P_, dense_A_;  // empty if the user's are dense
  Cholesky factor_;
  bool is_definite_;
  Vector shifts_;  // ρ for each variable; empty until needed
  std::unique_ptr<ActiveSet> solver_;
  Vector centre_, x_;
  QpTermination* termination_ = nullptr;
};

}  // namespace talweg::detail
