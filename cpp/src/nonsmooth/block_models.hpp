/// The disaggregated model of a sum over blocks: a cutting-plane model of each,
///
///     model(x) = cᵀx + Σₖ max over the cuts of block k of (intercept + subgradientᵀx).
///
/// It is never below the model of the sum, since it also holds the sums of cuts from different
/// rounds. See Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Remark
/// 11.2.
#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

struct BlockCut {
  double intercept = 0;
  Eigen::SparseVector<double> subgradient;  ///< over all variables of the master
  Vector solution{};                        ///< of the block, from which the cut comes
  Index last_used = 0;                      ///< on the clock of its `BlockModels`

  [[nodiscard]] double value_at(const Vector& x) const;
  [[nodiscard]] double bytes() const;
};

struct WeightedCut {
  Index block;
  const BlockCut* cut;
  double weight;
};
/// A convex combination of each block's cuts. It points into their owner.
using CutCombination = std::vector<WeightedCut>;

class BlockModels {
 public:
  /// All cuts together take about this many bytes at most.
  static constexpr double max_bytes = 512e6;

  /// `memory` is the most cuts that a block keeps.
  BlockModels(Vector c, Index blocks, Index memory)
      : c_(std::move(c)), memory_(memory), blocks_(blocks) {}

  [[nodiscard]] const Vector& linear_term() const { return c_; }
  [[nodiscard]] Index count() const { return std::ssize(blocks_); }
  [[nodiscard]] const std::vector<BlockCut>& cuts(Index block) const { return blocks_[block]; }

  /// Drops the parallel cuts that the new one dominates and, if the block or the budget is full,
  /// the block's least recently used cut.
  void add(Index block, BlockCut cut);
  /// The cut of each block that attains its maximum at x.
  CutCombination active_cuts(const Vector& x);
  /// Cut `i` of the block as part of a combination, which counts as a use.
  WeightedCut use(Index block, Index i, double weight);

 private:
  Vector c_;
  Index memory_;
  std::vector<std::vector<BlockCut>> blocks_;
  double bytes_ = 0;
  Index clock_ = 0;
};

}  // namespace talweg::detail
