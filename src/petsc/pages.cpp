#include "petsc/pages.hpp"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace calor {
namespace {

/// Below this a system call costs more than clearing the memory.
constexpr std::size_t mapped_from = std::size_t(1) << 20, huge_page = 2 * mapped_from;

}  // namespace

void ReleasePages::operator()(void* memory) const
{
  if (bytes >= mapped_from) munmap(memory, bytes);
  else operator delete(memory, std::align_val_t(alignment));
}

Pages allocate_pages(std::size_t bytes, [[maybe_unused]] Usage usage)
{
  if (bytes < mapped_from) return {std::memset(operator new(bytes, std::align_val_t(alignment)), 0, bytes), {bytes}};
  // Linux starts a mapping on a huge page if it is a whole number of them.
  const std::size_t whole = bytes / huge_page * huge_page;
  if (whole && bytes > whole) bytes = whole + huge_page;
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  // The tail keeps small pages, so that it costs only what is used of it.
  if (usage == Usage::dense) madvise(memory, whole, MADV_HUGEPAGE);
  else madvise(memory, bytes, MADV_NOHUGEPAGE);
#endif
  return {memory, {bytes}};
}

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes)
{
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page, huge_page, memory, bytes)) madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

}  // namespace calor
