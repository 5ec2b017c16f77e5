#include "graph/sparse_sweep.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/checkpoint.hpp"

namespace talweg::detail {

SparseSweep::SparseSweep(Index dimension, Budget budget)
    : dimension_(std::int32_t(dimension)),
      left_(budget),
      indices_(dimension),
      entry_of_index_(dimension, -1) {
  std::iota(indices_.begin(), indices_.end(), 0);
  for (const std::int32_t j : indices_) sums_.push_back({j, 1, 0});
}

SparseSweep::VectorId SparseSweep::add(std::span<const Summand> summands) {
  if (summands.empty() || is_over_budget()) return zero;
  summands_.insert(summands_.end(), summands.begin(), summands.end());
  Sum sum = sums_[summands[0].source];
  sum.summands = std::int32_t(summands.size());
  if (summands.size() > 1) {
    for (const Summand& each : summands) left_.multiplications -= sums_[each.source].size;
    if (is_over_budget()) return zero;
    sum.first_entry = std::int32_t(indices_.size());
    unite_patterns(summands);
    sum.size = std::int32_t(indices_.size()) - sum.first_entry;
    left_.entries -= sum.size;
    for (const Summand& each : summands) {
      const auto indices = pattern(each.source);
      if (std::ssize(indices) == sum.size) continue;
      left_.entries -= std::ssize(indices);
      if (is_over_budget()) return zero;
      for (const std::int32_t j : indices) places_.push_back(entry_of_index_[j]);
    }
  }
  sums_.push_back(sum);
  return VectorId(sums_.size() - 1);
}

void SparseSweep::unite_patterns(std::span<const Summand> summands) {
  const auto first = std::int32_t(indices_.size());
  for (const Summand& each : summands) {
    if (std::ssize(indices_) - first == dimension_) break;
    const Sum source = sums_[each.source];
    for (std::int32_t k = source.first_entry; k < source.first_entry + source.size; ++k) {
      const std::int32_t j = indices_[k];
      if (entry_of_index_[j] >= first) continue;
      entry_of_index_[j] = first;
      indices_.push_back(j);
    }
  }
  if (!std::is_sorted(indices_.begin() + first, indices_.end()))
    std::sort(indices_.begin() + first, indices_.end());
  for (std::int32_t k = first; k < std::ssize(indices_); ++k) entry_of_index_[indices_[k]] = k;
}

bool SparseSweep::afford_matrix(std::span<const VectorId> vectors) {
  for (const VectorId vector : vectors) left_.entries -= std::ssize(pattern(vector));
  return !is_over_budget();
}

std::span<const std::int32_t> SparseSweep::pattern(VectorId vector) const {
  if (vector == zero) return {};
  return std::span(indices_).subspan(sums_[vector].first_entry, sums_[vector].size);
}

void SparseSweep::run(std::span<const double> weights, State& state) const {
  state.scales.resize(sums_.size(), 1.0);
  state.entries.resize(indices_.size(), 1.0);
  std::fill(state.entries.begin() + dimension_, state.entries.end(), 0.0);
  double* entries = state.entries.data();
  const Summand* summand = summands_.data();
  const std::int32_t* places = places_.data();
  const auto factor_of = [&](const Summand& each) {
    return strong_product(weights[each.weight], state.scales[each.source]);
  };

  for (std::size_t vector = dimension_; vector < sums_.size(); ++vector) {
    const Sum sum = sums_[vector];
    if (sum.summands == 1) {
      state.scales[vector] = factor_of(*summand++);
      continue;
    }
    if (sum.size > 100) checkpoint(Index(sum.size) * std::min(sum.summands, 1000));
    for (const Summand* end = summand + sum.summands; summand != end; ++summand) {
      const double factor = factor_of(*summand);
      const std::int32_t size = sums_[summand->source].size;
      const double* from = entries + sums_[summand->source].first_entry;
      double* to = entries + sum.first_entry;
      if (size < sum.size) {
        for (std::int32_t k = 0; k < size; ++k)
          entries[*places++] += strong_product(factor, from[k]);
      } else if (factor != 0 && std::isfinite(factor)) {
        for (std::int32_t k = 0; k < size; ++k) to[k] += factor * from[k];
      } else {
        for (std::int32_t k = 0; k < size; ++k) to[k] += strong_product(factor, from[k]);
      }
    }
  }
}

}  // namespace talweg::detail
