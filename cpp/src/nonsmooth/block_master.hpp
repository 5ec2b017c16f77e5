/// The master problem of a disaggregated model. It can be solved in two ways.
///
/// - Draw cuts from the model into the bundle, and solve the bundle's own master problem after
///   each, until the model confirms the predicted decrease. That problem keeps its size whatever
///   the number of blocks, which suits few variables.
/// - Solve it whole, as a sparse QP or LP in the step d and a level rₖ for each block:
///
///       minimize     cᵀd + Σ rₖ + Σ dⱼ²/(2tⱼ)
///       subject to   gᵢᵀd − eᵢ ≤ rₖ for each cut i of block k,   the bundle's rows,   the bounds.
///
///   Its multipliers combine the cuts into one, which joins the bundle. Any convex weights give a
///   valid cut, so the termination test does not rest on the QP's accuracy.
///
/// It starts with the first, and keeps to the second once the first has cost more.
#pragma once

#include "nonsmooth/stabilization.hpp"
#include "nonsmooth/termination.hpp"

namespace talweg::detail {

class BlockMaster {
 public:
  /// `oracles.decomposed` must have its `models`.
  BlockMaster(const Oracles& oracles, Bundle& bundle, const NonsmoothTermination& termination,
              Monitor& monitor)
      : sum_(*oracles.decomposed),
        models_(*sum_.models),
        bundle_(bundle),
        termination_(termination),
        monitor_(monitor) {}

  std::optional<Candidate> solve(Stabilization& stabilization);

 private:
  std::optional<Candidate> solve_by_drawn_cuts(Stabilization& stabilization, bool may_switch);
  /// Nothing if the solve failed, or its step leaves the linear constraints.
  std::optional<Candidate> solve_whole(const MasterShape& shape);
  /// Makes the bundle's weights those of the rows, and 1 for the cuts' combination.
  bool adopt_multipliers(const Vector& of_cuts, const Vector& of_rows);
  /// About how many drawn cuts cost as much as `solve_whole`.
  [[nodiscard]] double cost_of_whole() const;
  [[nodiscard]] double negligible_decrease() const;

  DecomposedObjective& sum_;
  BlockModels& models_;
  Bundle& bundle_;
  const NonsmoothTermination& termination_;
  Monitor& monitor_;
  bool solves_whole_ = false;
  double decrease_ = 0;  // the last δ
};

}  // namespace talweg::detail
