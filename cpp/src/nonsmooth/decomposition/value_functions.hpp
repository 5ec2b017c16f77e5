/// The objective of Benders decomposition (the L-shaped method) and of resource decomposition,
///
///     f(x) = cᵀx + Σ vₖ(x),
///
/// where the value function vₖ is the least cost of block k once x is fixed. A feasible block gives
/// an optimality cut. An infeasible one gives a feasibility cut, by linearizing its infeasibility.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §11.1.2
/// and §11.1.3. Departure: a stabilized master problem gives no lower bound. So the minimum of the
/// model is computed apart, near the end.
#pragma once

#include <talweg/decomposition.hpp>

#include "nonsmooth/bundle.hpp"
#include "nonsmooth/decomposed_objective.hpp"
#include "nonsmooth/decomposition/block_model.hpp"

namespace talweg::detail {

class ValueFunctionSum final : public DecomposedObjective {
 public:
  struct Blocks {
    /// Each answer's subgradient is in the `width` variables from k·`stride` on.
    std::function<std::vector<Recourse>(const Vector& x, Vector& solutions)> solve;
    Index width, stride;
    /// For messages: the blocks, and their subgradients.
    std::string_view name, subgradient_name;
    /// Whether the user's x is the blocks' solutions, and not the master's.
    bool shows_solutions;
  };

  ValueFunctionSum(Vector c, Blocks blocks, const DecompositionOptions& options, Monitor& monitor);

  void evaluate(Sample& sample) override;
  std::optional<Sample> disaggregated_cut(const Vector& x) override;
  CentreStatus revise_status(CentreStatus status, const Bundle& bundle, const Candidate& candidate,
                             double resolution) override;
  void to_user_result(Result& result) const override;

  /// The best feasible point so far, or else the last one tried.
  [[nodiscard]] const Vector& best_x() const { return best_x_; }

 private:
  template <class Whole>
  [[nodiscard]] auto part(Whole&& whole, Index k) const {
    return std::forward<Whole>(whole).segment(k * blocks_.stride, blocks_.width);
  }
  /// Rejects malformed answers, and notes the first block that has failed.
  void check(const std::vector<Recourse>& answers);
  /// The feasibility cuts that x violates most, without parallel ones.
  [[nodiscard]] std::vector<FeasibilityCut> deepest_cuts(const std::vector<Recourse>& answers,
                                                         const Vector& x) const;

  Vector c_;
  Blocks blocks_;
  const DecompositionOptions& options_;
  Monitor& monitor_;

  Index count_ = 0;
  std::vector<BlockModel> models_;
  std::optional<Index> failed_block_;
  Vector best_x_, best_solutions_;
  double upper_bound_ = infinity;
  double lower_bound_ = -infinity;
  int delays_ = 0;
};

}  // namespace talweg::detail
