// Storage that keeps each distinct line of numbers once.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "petsc/pages.hpp"

namespace calor {

std::uint64_t hash_bytes(const void* data, std::size_t bytes);

/// Numbers the distinct lists that it is shown, from 0.
class Numbering {
public:
  /// The list's number, and whether it is new.
  std::pair<int, bool> insert(std::span<const std::int64_t> list);

private:
  std::vector<std::int64_t> words_;
  std::vector<std::size_t> starts_{0};
  std::vector<std::uint64_t> hashes_;
  std::vector<int> slots_ = std::vector<int>(16, -1);  ///< open addressing; a power of two, at most half full
};

/// Lines start on a cache line, and have at least `margin` zeros before and after them. For one thread at a time.
template <class T>
class LinePool {
public:
  static constexpr int margin = 4;
  using Shared = std::shared_ptr<const LinePool>;

  /// Where lines of one kind seldom repeat, looking for them costs more than it saves.
  class Odds {
  public:
    bool is_worth_looking();
    void hit() { ++hits_; }

  private:
    int tries_ = 0, hits_ = 0;
  };

  explicit LinePool(int length);

  [[nodiscard]] int length() const { return length_; }
  /// A new line of zeros.
  T* append();
  /// The stored line that equals `line`, which append() gave, or null if it is all zeros. It looks in `others` too.
  /// Afterwards `line` is a line of zeros to fill again: the same one, unless the pool has kept that.
  const T* intern(T*& line, Odds& odds, std::span<const Shared> others);

private:
  struct Entry {
    std::uint64_t hash = 0;
    const T* line = nullptr;
  };

  [[nodiscard]] const T* find(const T* line, std::uint64_t hash) const;
  void enter(const Entry& entry);

  int length_, stride_;
  std::vector<Pages> chunks_;
  T* next_ = nullptr;
  std::size_t room_ = 0, stored_ = 0, entered_ = 0;
  const T* zeros_ = nullptr;
  std::vector<Entry> entries_ = std::vector<Entry>(16);  ///< open addressing; a power of two, at most half full
};

}  // namespace calor
