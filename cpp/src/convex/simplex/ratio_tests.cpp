#include "convex/simplex/ratio_tests.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

/// Updated factors are less accurate, so they need a larger pivot.
double min_pivot(const BasisState& state) { return state.is_fresh() ? 1e-9 : 1e-7; }

double range_of(const BasisState& state, int j) { return state.upper[j] - state.lower[j]; }

}  // namespace

/// Leaves out the breakpoints beyond one that ends the step on its own.
void DualRatioTest::collect(const BasisState& state, double sign, double violation) {
  breakpoints_.clear();
  const double pivot_tolerance = min_pivot(state);
  double longest = infinity;
  for (const auto [j, entry] : state.row) {
    const double rate = sign * entry;
    const double size = std::abs(rate);
    const double room = rate > 0 ? state.reduced[j] : -state.reduced[j];
    if (!(state.can_move(j, rate) & (size > pivot_tolerance) & (room <= longest * size))) continue;
    const double relaxed_step = std::max(room + state.tolerance, 0.0) / size;
    breakpoints_.push_back({room / size, relaxed_step, {j, rate}});
    if (size * range_of(state, j) >= violation) longest = std::min(longest, relaxed_step);
  }
  std::erase_if(breakpoints_, [&](const Breakpoint& point) { return point.step > longest; });
}

std::optional<Entry> DualRatioTest::run(const BasisState& state, double sign, double violation) {
  collect(state, sign, violation);
  flips_.clear();
  groups_.clear();
  const auto is_later = [](const Breakpoint& a, const Breakpoint& b) { return a.step > b.step; };
  std::ranges::make_heap(breakpoints_, is_later);

  double largest = 0;
  while (!breakpoints_.empty() && (violation > 0 || groups_.empty())) {
    Group group{.first = flips_.size(), .pivot = {-1, 0}};
    for (double end = infinity; !breakpoints_.empty() && breakpoints_.front().step <= end;) {
      std::ranges::pop_heap(breakpoints_, is_later);
      const Entry rate = breakpoints_.back().rate;
      end = std::min(end, breakpoints_.back().relaxed_step);
      breakpoints_.pop_back();
      flips_.push_back(rate);
      violation -= std::abs(rate.value) * range_of(state, rate.index);
      if (std::abs(rate.value) > std::abs(group.pivot.value)) group.pivot = rate;
    }
    groups_.push_back(group);
    largest = std::max(largest, std::abs(group.pivot.value));
  }
  if (groups_.empty() || violation > state.tolerance) return std::nullopt;

  // A shorter step is better than a small pivot.
  while (std::abs(groups_.back().pivot.value) < std::min(0.1 * largest, 1.0)) groups_.pop_back();
  flips_.resize(groups_.back().first);
  return Entry{groups_.back().pivot.index, sign * groups_.back().pivot.value};
}

Blocker primal_ratio_test(const BasisState& state, double sign) {
  const double pivot_tolerance = min_pivot(state);
  const auto for_each_blocker = [&](const auto& visit) {
    for (const int j : state.column.support()) {
      const double rate = -sign * state.column[j];
      if (std::abs(rate) <= pivot_tolerance || rate * state.violation(j) > 0) continue;
      const double bound = rate > 0 ? state.upper[j] : state.lower[j];
      if (std::isfinite(bound))
        visit(Blocker{j, bound, (bound - state.x[j]) / rate}, std::abs(rate));
    }
  };

  double longest = infinity;
  for_each_blocker([&](const Blocker& blocker, double size) {
    // Half, so that the variables that are passed stay well within the tolerance.
    longest = std::min(longest, std::max(blocker.step + 0.5 * state.tolerance / size, 0.0));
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
