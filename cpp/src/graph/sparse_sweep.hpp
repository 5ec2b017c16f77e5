#pragma once

#include <cstdint>
#include <span>
#include <talweg/types.hpp>
#include <vector>

#include "graph/operations.hpp"

namespace talweg::detail {

/// A sequence of sparse vectors, each a weighted sum of earlier ones, that begins with the unit
/// vectors. The patterns are found once, and a run with new weights only multiplies and adds.
///
/// That is the chain rule for a sparse derivative, in either direction. A vector with one summand
/// is not stored, but kept as a multiple of its source. So the gradient of (aᵀx)² costs no more
/// than that of aᵀx.
class SparseSweep {
 public:
  using VectorId = std::int32_t;
  static constexpr VectorId zero = -1;

  struct Summand {
    std::int32_t weight;  ///< its position among those of a run
    VectorId source;
  };
  struct Budget {
    Index entries;          ///< that are stored, and so the memory
    Index multiplications;  ///< of a run
  };
  /// What a run computes.
  struct State {
    std::vector<double> entries, scales;
  };

  SparseSweep(Index dimension, Budget budget);

  /// No summand may be `zero`. Once the budget is spent, every sum is.
  VectorId add(std::span<const Summand> summands);
  [[nodiscard]] bool is_over_budget() const {
    return left_.entries < 0 || left_.multiplications < 0;
  }
  /// Charges the budget for a matrix of these vectors. False if it is then spent.
  bool afford_matrix(std::span<const VectorId> vectors);
  /// Sorted.
  [[nodiscard]] std::span<const std::int32_t> pattern(VectorId vector) const;

  void run(std::span<const double> weights, State& state) const;
  /// Calls `visit` with each entry of a vector, in the order of its pattern.
  void for_each_entry(VectorId vector, const State& state, const auto& visit) const {
    if (vector == zero) return;
    const double* entries = &state.entries[sums_[vector].first_entry];
    for (std::int32_t k = 0; k < sums_[vector].size; ++k)
      visit(strong_product(state.scales[vector], entries[k]));
  }

 private:
  struct Sum {
    std::int32_t first_entry, size;
    std::int32_t summands;
  };

  void unite_patterns(std::span<const Summand> summands);

  std::int32_t dimension_;
  Budget left_;
  std::vector<Sum> sums_;
  std::vector<Summand> summands_;
  std::vector<std::int32_t> indices_;  // of each entry
  // Where each entry of each summand goes in its sum, unless the two have the same pattern.
  std::vector<std::int32_t> places_;
  std::vector<std::int32_t> entry_of_index_;  // in the last sum that had it
};

}  // namespace talweg::detail
