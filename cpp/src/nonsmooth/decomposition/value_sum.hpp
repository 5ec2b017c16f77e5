/// The master's objective in Benders and resource decomposition,
///
///     f(x) = cᵀx + Σ vₖ(x),
///
/// where vₖ is the least cost of block k once x is fixed. A block that has no solution gives a
/// feasibility cut, from the slope of its infeasibility.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §11.1.2
/// and §11.1.3. Departure: a stabilized master has no lower bound of its own. It is the minimum of
/// the model, which is computed near the end.
#pragma once

#include <talweg/decomposition.hpp>

#include "nonsmooth/decomposition/block_model.hpp"
#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

class ValueSum final : public Structure {
 public:
  struct Blocks {
    /// Each answer's subgradient is in the `width` variables from k·`stride` on.
    std::function<std::vector<Recourse>(const Vector& x, Vector& solutions)> ask;
    Index width, stride;
    /// For messages: the blocks, and their subgradients.
    std::string_view name, slope_name;
    /// Whether the user's x is the blocks' solutions, and not the master's.
    bool shows_solutions;
  };

  ValueSum(Vector c, Blocks blocks, const DecompositionOptions& options, Monitor& monitor);

  void evaluate(Sample& sample) override;
  std::optional<Sample> estimate(const Vector& x) override;
  Finding review(Finding found, const Bundle& bundle, const Candidate& candidate,
                 double resolution) override;
  void translate(Result& result) const override;

  /// The best feasible point so far, or else the last one tried.
  [[nodiscard]] const Vector& best_x() const { return best_x_; }

 private:
  template <class Whole>
  [[nodiscard]] auto part(Whole&& whole, Index k) const {
    return std::forward<Whole>(whole).segment(k * blocks_.stride, blocks_.width);
  }
  /// Rejects malformed answers, and notes the first block that has failed.
  void check(const std::vector<Recourse>& answers);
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
