/// Lets a time limit or Ctrl-C end a long computation that knows nothing of the solve it serves,
/// and tells that computation how many threads it may use.
#pragma once

#include <algorithm>
#include <functional>
#include <talweg/types.hpp>

namespace talweg::detail {

/// While it lives, it is the one that the checkpoints of its thread report to. Each entry point
/// holds one around its work, so a solve inside a user's function never reaches the outer solve's.
class CheckpointScope {
 public:
  /// `check` ends the computation by throwing.
  explicit CheckpointScope(std::function<void()> check, Index threads = 1);
  CheckpointScope(const CheckpointScope&) = delete;
  CheckpointScope& operator=(const CheckpointScope&) = delete;
  ~CheckpointScope();

 private:
  friend void checkpoint(Index work);
  friend Index allowed_threads();

  std::function<void()> check_;
  Index threads_;
  CheckpointScope* outer_;
  Index unchecked_work_ = 0;
};

inline constexpr Index work_between_checks = 1'000'000;  // about a millisecond

/// Announces about so many multiplications. It may throw, so all must be in a state to be left.
void checkpoint(Index work);

/// Those of this thread's scope, or 1 outside any.
Index allowed_threads();

/// Calls `handle(first, count)` on ranges that cover so many columns, with a checkpoint before
/// each. All but very large matrices are one range.
template <class Handle>
void by_panels(Index columns, Index work_per_column, const Handle& handle) {
  constexpr Index work_per_panel = 1'000'000'000;
  constexpr Index narrowest = 16;  // products of fewer columns are slow
  const Index width = std::max(narrowest, work_per_panel / (work_per_column + 1));
  for (Index first = 0; first < columns; first += width) {
    const Index count = std::min(width, columns - first);
    checkpoint(count * work_per_column);
    handle(first, count);
  }
}

/// The product of two dense matrices, by panels.
template <class Left, class Right>
Matrix product(const Left& left, const Right& right) {
  Matrix result(left.rows(), right.cols());
  by_panels(right.cols(), left.size(), [&](Index first, Index count) {
    result.middleCols(first, count).noalias() = left * right.middleCols(first, count);
  });
  return result;
}

}  // namespace talweg::detail
