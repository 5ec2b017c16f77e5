#pragma once

#include "nlp/globalization/backtracking.hpp"
#include "nlp/sqp/elastic_qp.hpp"

namespace talweg::detail {

/// Armijo backtracking with a second-order correction e against the Maratos effect. When the
/// curvature of the constraints makes the merit function refuse the full SQP step d, the search
/// goes on along the arc x + αd + α²e. For α ≤ 1 the arc lies in the triangle of x, x + d and
/// x + d + e, and so keeps the bounds and the linear rows.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §17.3.
class SecondOrderCorrection final : public Search {
 public:
  SecondOrderCorrection(Termination& termination, QpSubproblem& subproblem, PenaltyMerit& merit,
                        const Backtracking::Rule& rule = {})
      : subproblem_(subproblem), merit_(merit), search_(termination, merit, rule) {}

  /// `step` must be the subproblem's.
  std::optional<AcceptedStep> run(const Point& point, const Step& step, Point& next) override;

 private:
  [[nodiscard]] bool is_maratos_effect(const Step& step, const Point& trial) const;

  QpSubproblem& subproblem_;
  const PenaltyMerit& merit_;
  Backtracking search_;
  Step correction_;
};

}  // namespace talweg::detail
