/// What price decomposition and the decompositions by value functions share.
#pragma once

#include <talweg/decomposition.hpp>

#include "nonsmooth/block_models.hpp"
#include "nonsmooth/minimize_nonsmooth.hpp"
#include "support/validation.hpp"

namespace talweg::detail {

inline void require_valid_master(const DecompositionOptions& options, bool has_blocks) {
  require_valid(options);
  if (!has_blocks) reject("the problem has no blocks");
  if (options.method == NonsmoothMethod::subgradient && options.is_disaggregate.value_or(false))
    reject("the method `NonsmoothMethod::subgradient` has no variant");
}

/// The blocks' own models, if they are to be kept. They save rounds at little cost, so by default
/// they are, unless the first round shows that the budget would hold only a few.
inline std::optional<BlockModels> block_models_for(const DecompositionOptions& options, Vector c,
                                                   Index blocks, double bytes_of_a_round) {
  constexpr double min_rounds = 10;
  const bool fit = min_rounds * bytes_of_a_round <= BlockModels::max_bytes;
  const bool are_kept = blocks > 1 && options.method != NonsmoothMethod::subgradient &&
                        options.is_disaggregate.value_or(fit);
  if (!are_kept) return std::nullopt;
  return BlockModels(std::move(c), blocks, options.memory.value_or(max_oracle_iterations));
}

}  // namespace talweg::detail
