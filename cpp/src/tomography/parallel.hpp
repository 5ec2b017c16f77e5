#pragma once

#include <algorithm>
#include <atomic>
#include <system_error>
#include <talweg/types.hpp>
#include <thread>
#include <vector>

namespace talweg::detail {

/// Runs task(0), …, task(count − 1), which must not throw. 0 threads means one for each core.
template <class Task>
void run_tasks(Index count, Index threads, const Task& task) {
  std::atomic<Index> next = 0;
  const auto work = [&] {
    for (Index i = next++; i < count; i = next++) task(i);
  };
  if (threads == 0 && count > 1) threads = std::thread::hardware_concurrency();
  std::vector<std::jthread> helpers;
  try {
    while (std::ssize(helpers) + 1 < std::min(threads, count)) helpers.emplace_back(work);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
  }
  work();
}

}  // namespace talweg::detail
