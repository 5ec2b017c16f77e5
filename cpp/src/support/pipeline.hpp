/// Runs numbered tasks on several threads, where a task may need the results of earlier ones.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <vector>

namespace talweg::detail {

/// Tasks start in order and wait only for earlier ones. So the first unfinished task can always go
/// on, and there is no deadlock, however few threads there are.
class Pipeline {
 public:
  /// `thread` is 0 for the caller of `run`, which alone has the solve's checkpoints.
  using Work = std::function<void(int task, int thread)>;

  explicit Pipeline(int tasks) : is_done_(tasks) {}

  /// Does each task once, on at most so many threads. If one throws, the rest are abandoned, and
  /// the exception is passed on when all threads have ended.
  void run(int threads, const Work& work);
  /// For use in a task. Afterwards, all that the earlier task wrote may be read.
  void wait_for(int earlier_task);

 private:
  void take_tasks(int thread, const Work& work);

  std::atomic<int> next_task_ = 0;
  // These change only under the mutex. The flags are atomic so that reading them needs no lock.
  std::vector<std::atomic<bool>> is_done_;
  std::atomic<bool> is_abandoned_ = false;
  std::exception_ptr first_exception_;
  std::mutex mutex_;
  std::condition_variable changed_;
};

}  // namespace talweg::detail
