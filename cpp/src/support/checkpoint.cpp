#include "support/checkpoint.hpp"

#include <utility>

namespace talweg::detail {
namespace {

constexpr Index min_work = 100;

thread_local Watch* innermost = nullptr;

}  // namespace

Watch::Watch(std::function<void()> check)
    : check_(std::move(check)), outer_(std::exchange(innermost, this)) {}

Watch::~Watch() { innermost = outer_; }

void checkpoint(Index work) {
  Watch* const watch = innermost;
  if (watch == nullptr) return;
  watch->unchecked_work_ += min_work + work;
  if (watch->unchecked_work_ < work_between_checks) return;
  watch->unchecked_work_ = 0;
  watch->check_();
}

}  // namespace talweg::detail
