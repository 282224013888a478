// Coefficients stored by rows, each distinct row once.
//
// A uniform grid with constant properties has a handful of distinct rows, and one built from boxes a few hundred, so
// their coefficients stay in cache and cost no memory. Formulas and graded grids fill the table as far as they must.
// A row is a list of pointers to lines, so rows and tables can share lines. One set of kernels serves them all.
#pragma once

#include <cassert>
#include <functional>
#include <span>

#include "grid/exchange.hpp"
#include "grid/line_pool.hpp"

namespace calor {

/// All that a row's contents depend on. Rows with equal keys are computed once.
using RowKey = std::vector<std::int64_t>;

/// For each row of a box, `components` lines that run over its x range. Rows outside the box are zero.
template <class T>
class RowTable {
public:
  using Row = const T* const*;
  using Lines = std::span<T* const>;
  using Describe = std::function<void(int j, int k, RowKey& key)>;
  using Fill = std::function<void(int j, int k, Lines lines)>;
  /// Bit n says whether line n of the row is to be filled.
  using Wanted = std::function<std::uint32_t(int j, int k)>;
  using Point = std::function<void(int j, int k, std::span<const T*> lines)>;

  RowTable() = default;
  /// Describes the rows in order; one with a new key is filled at once, from zeroed lines.
  /// Lines that `sibling` has too share its storage.
  RowTable(const Box& box, int components, const Describe& describe, const Fill& fill,
           const RowTable* sibling = nullptr);
  /// Describes all the rows first; without `describe` they all differ. Then all threads fill those with new keys, each
  /// with its own copy of `fill`, which may throw. A line that is not `wanted` is null to `fill`, and zero afterwards.
  static RowTable threaded(const Box& box, int components, const Describe& describe, const Fill& fill,
                           const RowTable* sibling = nullptr, const Wanted& wanted = {});
  /// A table of lines that belong to `owners`, which it keeps alive. `point` leaves null those that are zero.
  static RowTable view(const Box& box, int components, const Point& point, const std::vector<const RowTable*>& owners);

  [[nodiscard]] const Box& box() const { return box_; }
  [[nodiscard]] int components() const { return components_; }
  /// Rows with equal numbers, which are below distinct_rows(), are equal. A row of zeros has 0.
  [[nodiscard]] int id(int j, int k) const
  {
    const unsigned y = j - box_.low[1], z = k - box_.low[2];
    return y < height_ && z < depth_ ? ids_[std::size_t(z) * height_ + y] : 0;
  }
  /// How many of the `most` rows from j on, which must be in the box, have its number.
  [[nodiscard]] int equal_rows(int j, int k, int most) const
  {
    const int* first = &ids_[box_.row_number(j, k)];
    return int(std::find_if(first, first + most, [&](int id) { return id != *first; }) - first);
  }
  [[nodiscard]] int distinct_rows() const { return int(lines_.size()) / components_; }
  [[nodiscard]] Row row_with_id(int id) const
  {
    assert(id >= 0 && id < distinct_rows());
    return &lines_[std::size_t(id) * components_];
  }
  [[nodiscard]] Row row(int j, int k) const { return row_with_id(id(j, k)); }
  /// Points at index `first` along x.
  [[nodiscard]] const T* line(int j, int k, int component, int first) const
  {
    return row(j, k)[component] + (first - box_.low[0]);
  }
  [[nodiscard]] T at(const Index& at, int component = 0) const { return *line(at[1], at[2], component, at[0]); }
  [[nodiscard]] bool is_zero(const T* line) const { return line == lines_.front(); }
  /// As line(), but null for a line of zeros.
  [[nodiscard]] const T* nonzero_line(int j, int k, int component, int first) const
  {
    const T* start = row(j, k)[component];
    return is_zero(start) ? nullptr : start + (first - box_.low[0]);
  }

  /// Of one component on this rank.
  [[nodiscard]] double sum(int component) const;
  /// The least and the largest positive entry of some components on this rank. Without any, the largest is 0.
  [[nodiscard]] std::pair<T, T> positive_range(int first_component, int end_component) const;

  /// A table in which each row is a function of this one's: `derive(Row from, Lines to)`.
  template <class U = T, class Derive>
  [[nodiscard]] RowTable<U> derived(int components, Derive derive) const
  {
    const RowTable<U>* sibling = nullptr;
    if constexpr (std::is_same_v<T, U>) sibling = this;
    return {box_, components, [&](int j, int k, RowKey& key) { key.push_back(id(j, k)); },
            [&](int j, int k, typename RowTable<U>::Lines lines) { derive(row(j, k), lines); }, sibling};
  }

  /// Collective. Adds a halo along each axis that `partition` splits; along the others the zeros outside serve.
  [[nodiscard]] RowTable with_halo(const Partition& partition, const Index& width) const;
  /// Collective.
  [[nodiscard]] RowTable redistributed(const Partition& from, const Partition& to) const;

private:
  class Filler;

  RowTable(const Box& box, int components, const std::vector<const RowTable*>& owners);
  /// The number of the row with these lines, which it adds if it is new.
  int enter(std::span<const T* const> lines, Numbering& by_contents);
  [[nodiscard]] RowTable gathered(const Exchange& plan, const Box& box, bool keep_own) const;
  [[nodiscard]] Message packed(const Box& part) const;
  [[nodiscard]] RowTable unpacked(const Message& message, const Box& part) const;

  Box box_;
  int components_ = 1;
  unsigned height_ = 0, depth_ = 0;
  std::vector<typename LinePool<T>::Shared> pools_;
  std::vector<int> ids_;
  std::vector<const T*> lines_;
};

}  // namespace calor
