#include "convex/simplex/ratio_tests.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

/// Updated factors cannot tell a small entry from noise.
double min_pivot(const Tableau& tableau) { return tableau.is_fresh() ? 1e-9 : 1e-7; }

double range_of(const Tableau& tableau, int j) { return tableau.upper[j] - tableau.lower[j]; }

}  // namespace

/// Leaves out the breakpoints beyond one that ends the step on its own.
void DualRatioTest::collect(const Tableau& tableau, double sign, double excess) {
  breakpoints_.clear();
  const double least = min_pivot(tableau);
  double longest = infinity;
  for (const auto [j, entry] : tableau.row) {
    const double rate = sign * entry;
    const double size = std::abs(rate);
    const double room = rate > 0 ? tableau.reduced[j] : -tableau.reduced[j];
    if (!(tableau.can_move(j, rate) & (size > least) & (room <= longest * size))) continue;
    const double relaxed_step = std::max(room + tableau.tolerance, 0.0) / size;
    breakpoints_.push_back({room / size, relaxed_step, {j, rate}});
    if (size * range_of(tableau, j) >= excess) longest = std::min(longest, relaxed_step);
  }
  std::erase_if(breakpoints_, [&](const Breakpoint& point) { return point.step > longest; });
}

std::optional<Entry> DualRatioTest::run(const Tableau& tableau, double sign, double excess) {
  collect(tableau, sign, excess);
  flips_.clear();
  groups_.clear();
  const auto is_later = [](const Breakpoint& a, const Breakpoint& b) { return a.step > b.step; };
  std::ranges::make_heap(breakpoints_, is_later);

  double largest = 0;
  while (!breakpoints_.empty() && (excess > 0 || groups_.empty())) {
    Group group{.first = flips_.size(), .steepest = {-1, 0}};
    for (double end = infinity; !breakpoints_.empty() && breakpoints_.front().step <= end;) {
      std::ranges::pop_heap(breakpoints_, is_later);
      const Entry rate = breakpoints_.back().rate;
      end = std::min(end, breakpoints_.back().relaxed_step);
      breakpoints_.pop_back();
      flips_.push_back(rate);
      excess -= std::abs(rate.value) * range_of(tableau, rate.index);
      if (std::abs(rate.value) > std::abs(group.steepest.value)) group.steepest = rate;
    }
    groups_.push_back(group);
    largest = std::max(largest, std::abs(group.steepest.value));
  }
  if (groups_.empty() || excess > tableau.tolerance) return std::nullopt;

  // A shorter step is better than a small pivot.
  while (std::abs(groups_.back().steepest.value) < std::min(0.1 * largest, 1.0)) groups_.pop_back();
  flips_.resize(groups_.back().first);
  return Entry{groups_.back().steepest.index, sign * groups_.back().steepest.value};
}

Blocker primal_ratio_test(const Tableau& tableau, double sign) {
  const double least = min_pivot(tableau);
  const auto for_each_blocker = [&](const auto& visit) {
    for (const int j : tableau.column.support()) {
      const double rate = -sign * tableau.column[j];
      if (std::abs(rate) <= least || rate * tableau.excess(j) > 0) continue;
      const double bound = rate > 0 ? tableau.upper[j] : tableau.lower[j];
      if (std::isfinite(bound))
        visit(Blocker{j, bound, (bound - tableau.x[j]) / rate}, std::abs(rate));
    }
  };

  double longest = infinity;
  for_each_blocker([&](const Blocker& blocker, double size) {
    // Half, so that the variables that are passed stay well within the tolerance.
    longest = std::min(longest, std::max(blocker.step + 0.5 * tableau.tolerance / size, 0.0));
  });
  Blocker chosen;
  double largest = 0;
  for_each_blocker([&](const Blocker& blocker, double size) {
    if (blocker.step > longest || size <= largest) return;
    largest = size;
    chosen = blocker;
  });
  return chosen;
}

}  // namespace talweg::detail
