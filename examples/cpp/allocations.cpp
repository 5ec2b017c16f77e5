#include "allocations.hpp"

#include <cstdlib>

namespace {
long count = 0;
}

long allocations() { return count; }

#ifdef __GLIBC__
// NOLINTBEGIN: the C library dictates these names
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t items, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);

void* malloc(std::size_t size) noexcept {
  ++count;
  return __libc_malloc(size);
}

void* calloc(std::size_t items, std::size_t size) noexcept {
  ++count;
  return __libc_calloc(items, size);
}

void* realloc(void* memory, std::size_t size) noexcept {
  ++count;
  return __libc_realloc(memory, size);
}
}
// NOLINTEND
#endif
