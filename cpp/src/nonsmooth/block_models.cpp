#include "nonsmooth/block_models.hpp"

#include <algorithm>
#include <cassert>

namespace talweg::detail {
namespace {

// A block keeps so many cuts even beyond the budget.
constexpr Index min_block_cuts = 2;

bool have_same_slope(const BlockCut& a, const BlockCut& b) {
  const Index count = a.subgradient.nonZeros();
  return count == b.subgradient.nonZeros() &&
         std::equal(a.subgradient.valuePtr(), a.subgradient.valuePtr() + count,
                    b.subgradient.valuePtr()) &&
         std::equal(a.subgradient.innerIndexPtr(), a.subgradient.innerIndexPtr() + count,
                    b.subgradient.innerIndexPtr());
}

}  // namespace

double BlockCut::value_at(const Vector& x) const {
  const bool is_full = subgradient.nonZeros() == x.size();
  return intercept + (is_full ? subgradient.coeffs().matrix().dot(x) : subgradient.dot(x));
}

double BlockCut::bytes() const {
  return double(sizeof(BlockCut) + subgradient.nonZeros() * (sizeof(double) + sizeof(int)) +
                solution.size() * sizeof(double));
}

void BlockModels::add(Index block, BlockCut cut) {
  std::vector<BlockCut>& cuts = blocks_[block];
  cut.last_used = ++clock_;
  auto spare =
      std::ranges::find_if(cuts, [&](const BlockCut& old) { return have_same_slope(old, cut); });
  if (spare != cuts.end() && spare->intercept > cut.intercept) {
    spare->last_used = clock_;
    return;
  }
  const bool is_full =
      std::ssize(cuts) >= memory_ || (bytes_ > max_bytes && std::ssize(cuts) >= min_block_cuts);
  if (spare == cuts.end() && is_full)
    spare = std::ranges::min_element(cuts, {}, &BlockCut::last_used);

  bytes_ += cut.bytes();
  if (spare == cuts.end()) {
    cuts.push_back(std::move(cut));
  } else {
    bytes_ -= spare->bytes();
    *spare = std::move(cut);
  }
}

CutCombination BlockModels::active_cuts(const Vector& x) {
  CutCombination combination;
  combination.reserve(count());
  for (Index block = 0; block < count(); ++block) {
    assert(!blocks_[block].empty());
    Index best = 0;
    double max_value = -infinity;
    for (Index i = 0; const BlockCut& cut : blocks_[block]) {
      const double value = cut.value_at(x);
      if (value > max_value) best = i;
      max_value = std::max(max_value, value);
      ++i;
    }
    combination.push_back(use(block, best, 1));
  }
  return combination;
}

WeightedCut BlockModels::use(Index block, Index i, double weight) {
  BlockCut& cut = blocks_[block][i];
  cut.last_used = ++clock_;
  return {block, &cut, weight};
}

}  // namespace talweg::detail
