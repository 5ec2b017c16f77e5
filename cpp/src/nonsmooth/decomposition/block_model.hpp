/// What price decomposition and the decompositions by value functions share.
#pragma once

#include <cassert>
#include <list>
#include <talweg/decomposition.hpp>

#include "support/validation.hpp"

namespace talweg::detail {

inline void require_valid_master(const DecompositionOptions& options, bool has_blocks) {
  require_valid(options);
  if (!has_blocks) reject("the problem has no blocks");
  if (options.method == NonsmoothMethod::subgradient && options.is_disaggregate.value_or(false))
    reject("the method `NonsmoothMethod::subgradient` has no variant");
}

/// One block's part of a disaggregated model: the maximum of its cuts, intercept + subgradientᵀx.
class BlockModel {
 public:
  struct Cut {
    double intercept;
    Vector subgradient;
    Vector solution;  ///< that the cut comes from
  };

  explicit BlockModel(Index memory) : memory_(memory) {}

  /// Drops the parallel cuts that the new one dominates and, if full, the least recently used cut.
  void add(Cut cut) {
    std::erase_if(cuts_, [&](const Cut& old) {
      return old.intercept <= cut.intercept && old.subgradient == cut.subgradient;
    });
    cuts_.push_front(std::move(cut));
    if (std::ssize(cuts_) > memory_) cuts_.pop_back();
  }

  /// The cut that attains the maximum at x.
  const Cut& active_cut(const VectorView& x) {
    assert(!cuts_.empty());
    auto best = cuts_.begin();
    double max_value = -infinity;
    for (auto cut = cuts_.begin(); cut != cuts_.end(); ++cut) {
      const double value = cut->intercept + cut->subgradient.dot(x);
      if (value > max_value) best = cut;
      max_value = std::max(max_value, value);
    }
    cuts_.splice(cuts_.begin(), cuts_, best);
    return cuts_.front();
  }

 private:
  Index memory_;
  std::list<Cut> cuts_;  // the most recently used first
};

}  // namespace talweg::detail
