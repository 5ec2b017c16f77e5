#include "support/checkpoint.hpp"

#include <utility>

namespace talweg::detail {
namespace {

constexpr Index min_work = 100;

thread_local CheckpointScope* innermost = nullptr;

}  // namespace

CheckpointScope::CheckpointScope(std::function<void()> check, Index threads)
    : check_(std::move(check)), threads_(threads), outer_(std::exchange(innermost, this)) {}

CheckpointScope::~CheckpointScope() { innermost = outer_; }

void checkpoint(Index work) {
  CheckpointScope* const scope = innermost;
  if (scope == nullptr) return;
  scope->unchecked_work_ += min_work + work;
  if (scope->unchecked_work_ < work_between_checks) return;
  scope->unchecked_work_ = 0;
  scope->check_();
}

Index allowed_threads() { return innermost == nullptr ? 1 : innermost->threads_; }

}  // namespace talweg::detail
