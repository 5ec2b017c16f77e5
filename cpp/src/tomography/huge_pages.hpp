#pragma once

#include <cstddef>
#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace talweg::detail {

/// For a large array that is about to be written for the first time. Faulting it in a small page at
/// a time can take longer than computing it, and threads queue for that. Linux only.
template <class Entry>
void prefer_huge_pages([[maybe_unused]] Entry* entries, [[maybe_unused]] std::ptrdiff_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  void* start = entries;
  std::size_t bytes = count * sizeof(Entry);
  if (std::align(huge_page, huge_page, start, bytes) != nullptr)
    madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

}  // namespace talweg::detail
