/// Mehrotra's predictor–corrector method for any convex QP, from an infeasible start.
///
/// The predictor aims at sz = 0. How far it gets sets the target σμ of the corrector, which also
/// makes up for the predictor's second-order error. Additions:
/// - Equilibration, and proximal terms (see `CentralPath`) that allow a singular P and dependent
///   rows. They shrink as far as they hold the steps back, and grow when rounding calls for it.
/// - Gondzio's further correctors, where a factorization costs many solves.
/// - On a problem with no solution the steps line up with a ray, which is offered as the proof.
#pragma once

#include "convex/interior_point/central_path.hpp"
#include "convex/model/warm_start.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

/// Keeps the scaling and the analysis of the matrices from one solve to the next.
class InteriorPoint {
 public:
  explicit InteriorPoint(const QpMatrices& matrices);

  /// If it stalls from a warm start, it starts cold after all.
  void solve(QpTermination& termination, const WarmStart& warm = {});
  /// About how many multiplications an iteration takes.
  [[nodiscard]] double iteration_work() const { return system_->iteration_work(); }

 private:
  Equilibration scaled_;
  std::unique_ptr<KktSystem> system_;
};

}  // namespace talweg::detail
