#include "support/pipeline.hpp"

#include <thread>

namespace talweg::detail {
namespace {

/// Ends a task whose input will never come.
struct TaskAbandoned {};

}  // namespace

void Pipeline::run(int threads, const Work& work) {
  std::vector<std::thread> others;
  try {
    for (int thread = 1; thread < threads; ++thread)
      others.emplace_back([this, thread, &work] { take_tasks(thread, work); });
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
  }
  take_tasks(0, work);
  for (std::thread& other : others) other.join();
  if (first_exception_) std::rethrow_exception(first_exception_);
}

void Pipeline::wait_for(int earlier_task) {
  if (!is_done_[earlier_task]) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return is_done_[earlier_task] || is_abandoned_; });
  }
  if (is_abandoned_) throw TaskAbandoned();
}

void Pipeline::take_tasks(int thread, const Work& work) {
  try {
    for (int task = next_task_++; task < std::ssize(is_done_) && !is_abandoned_;
         task = next_task_++) {
      work(task, thread);
      const std::scoped_lock lock(mutex_);
      is_done_[task] = true;
      changed_.notify_all();
    }
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    if (!is_abandoned_.exchange(true)) first_exception_ = std::current_exception();
    changed_.notify_all();
  }
}

}  // namespace talweg::detail
