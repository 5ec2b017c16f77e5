/// Mehrotra's predictor–corrector method for any convex QP, from an infeasible start.
///
/// The predictor aims at sz = 0. How far it gets sets the target σμ of the corrector, which also
/// cancels the predictor's second-order error.
///
/// Follows Mehrotra, On the implementation of a primal-dual interior point method (1992).
/// Additions:
/// - Equilibration, and an adaptive primal–dual regularization (see `CentralPath`) that allows a
///   singular P and dependent rows.
/// - Further correctors where a factorization costs many solves, from Gondzio, Multiple centrality
///   corrections in a primal-dual method for linear programming (1996).
/// - Without a solution the steps line up with a ray, which is offered as the certificate.
#pragma once

#include "convex/interior_point/kkt_system.hpp"
#include "convex/model/scaled_qp.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// Keeps the scaling and the analysis of the matrices from one solve to the next.
class InteriorPoint {
 public:
  explicit InteriorPoint(const QpMatrices& matrices);

  /// If a warm start stalls, a cold one follows.
  void solve(QpTermination& termination, const WarmStart& warm = {});
  /// About how many multiplications an iteration takes.
  [[nodiscard]] double iteration_work() const { return system_->iteration_work(); }

 private:
  Equilibration scaled_;
  std::unique_ptr<KktSystem> system_;
};

}  // namespace talweg::detail
