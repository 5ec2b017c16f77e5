/// The reduced quasi-Newton method with a piecewise search. It first moves along the constraints,
/// in as many pieces as positive curvature takes, and then restores them in a search of its own. No
/// update is damped.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §18.3.
/// Departures:
/// - The book leaves μ and the lengths of later pieces open, and gives σ a constant margin. All
///   three are as in `PlsSqp`, with `RestoringMultipliers`. μ and σ are set before the first
///   search too, which would otherwise see f alone.
/// - The restoration backtracks by interpolation, as every search here does.
/// - A search that runs out of pieces, or whose basis jumps, has no pair and gives no update.
#pragma once

#include "nlp/globalization/augmented_merit.hpp"
#include "nlp/globalization/backtracking.hpp"
#include "nlp/sqp/equality/iteration.hpp"
#include "nlp/sqp/equality/reduced_estimate.hpp"
#include "nlp/sqp/equality/restoring_multipliers.hpp"

namespace talweg::detail {

class ReducedPiecewise final : public EqualityMethod {
 public:
  explicit ReducedPiecewise(Termination& termination);

  std::optional<Advance> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& point) override;

 private:
  // Each moves `at` and `space`.
  std::optional<Advance> follow_constraints(Point& at, TangentSpace& space);
  std::optional<Advance> restore(Point& at, const TangentSpace& space);

  Monitor& monitor_;
  AugmentedMerit merit_;
  Backtracking search_;
  ReducedEstimate estimate_;
  RestoringMultipliers multipliers_;
  Point trial_;
};

}  // namespace talweg::detail
