#pragma once

#include "nlp/globalization/backtracking.hpp"
#include "nlp/sqp/subproblem.hpp"

namespace talweg::detail {

/// Backtracks along the SQP step d until the merit function falls enough. When the curvature of
/// the constraints spoils the full step, it goes on along the arc x + αd + α²e, where e is the
/// second-order correction (Bonnans et al., §17.3). For α ≤ 1 the arc lies in the triangle of x,
/// x + d and x + d + e, and so keeps the bounds and the linear rows.
class ArcSearch final : public Search {
 public:
  ArcSearch(Termination& termination, Subproblem& subproblem, PenaltyMerit& merit,
            const Backtracking::Rule& rule = {});

  /// `step` must be the subproblem's.
  std::optional<Advance> run(const Point& point, const Step& step, Point& next) override;

 private:
  [[nodiscard]] bool is_spoilt_by_curvature(const Step& step, const Point& trial) const;

  Subproblem& subproblem_;
  const PenaltyMerit& merit_;
  Backtracking search_;
  Step correction_;
};

}  // namespace talweg::detail
