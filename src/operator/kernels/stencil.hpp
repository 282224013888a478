// The one form of calor's operators, on every grid and multigrid level:
//
//   (A u)_i = sum over links n of g_n,i (u_i - u_(i + offset_n))  +  (sink_i + shift capacity_i) u_i
//
// g is a conductance in W/K, and the sink is the conductance to fixed temperatures. Taking differences first makes a
// constant give exactly no flow, which lets single precision cope with a million-fold contrast.
//
// Each row has a line of g for each offset. In a symmetric stencil the two ends of a link point into the same line.
#pragma once

#include <cstdint>
#include <optional>

#include "grid/row_table.hpp"
#include "operator/kernels/simd.hpp"

namespace calor {

inline constexpr int most_links = 26;

/// One row's links that conduct anywhere along it; those within the row come first. All point at its first node.
template <class T, class U>
struct Links {  // NOLINT(*-member-init): made for every row, and filled up to `count`
  int count = 0, within_row = 0;
  std::array<const T*, most_links> conductance;
  std::array<const U*, most_links> neighbour;
  const U* centre;
  const T* sink;  ///< with the shifted capacity

  /// What a masked stencil has instead of `sink`, which is then zero.
  struct Mask {
    const T* free = nullptr;
    std::array<const T*, most_links> free_beyond;
    const T* sink;
    T idle;
    bool only_along_x;  ///< the neighbouring rows are free just where this one is
  } mask;
};

template <class T>
class Stencil {
public:
  Stencil() = default;
  Stencil(Stencil&&) noexcept = default;
  Stencil& operator=(Stencil&&) noexcept = default;
  /// `terms` has a line for each offset, then the sink, then the capacity. Offsets along x come first.
  Stencil(Partition partition, std::vector<Index> offsets, RowTable<T> terms);

  /// Eliminates the nodes at which `free`, which has a halo, is 0: links to them join the sink, and their own rows
  /// keep `idle_diagonal` alone. The kernels do that as they go, so terms() and nothing else stays as it was.
  void set_mask(RowTable<T> free, T idle_diagonal);
  /// The same operator with its mask, if it has one, worked into a copy of the terms.
  [[nodiscard]] Stencil without_mask() const;
  /// A copy, without mask or shift, whose lines are `convert(term, from, to)` and are shared as these are.
  template <class U>
  [[nodiscard]] Stencil<U> converted(const std::function<void(int term, const T* from, U* to)>& convert) const;
  /// The link whose line at the far end is also this row's line `link`, or -1.
  [[nodiscard]] int lender(int j, int k, int link) const;
  /// Bit n says that line n of the row is neither borrowed nor a link that is zero.
  [[nodiscard]] std::uint32_t own_lines(int j, int k) const;

  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] const Box& box() const { return terms_.box(); }
  [[nodiscard]] const std::vector<Index>& offsets() const { return offsets_; }
  [[nodiscard]] const RowTable<T>& terms() const { return terms_; }
  [[nodiscard]] int link_count() const { return int(offsets_.size()); }
  [[nodiscard]] int sink_term() const { return link_count(); }
  [[nodiscard]] int capacity_term() const { return link_count() + 1; }
  [[nodiscard]] Index reach() const;
  /// What one application costs on this rank.
  [[nodiscard]] double flops() const { return flops_; }

  void set_shift(double shift);
  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] RowTable<T> diagonal() const;
  /// Writes one row of it.
  void diagonal_of(int j, int k, T* line) const;
  /// Collective. With the shift in its sink.
  [[nodiscard]] Stencil transposed() const;

  /// The conductances of row (j, k), and the matching rows of `u`: a Field or a Ghosted.
  template <class Values>
  [[nodiscard]] auto links(int j, int k, const Values& u) const
  {
    Links<T, std::remove_cvref_t<decltype(*u.row(j, k))>> links;
    links.centre = u.row(j, k);
    const Row& row = find_links(j, k, links, [&](int link) {
      const Index& offset = offsets_[link];
      return (offset[1] || offset[2] ? u.row(j + offset[1], k + offset[2]) : links.centre) + offset[0];
    });
    if (!free_) return links;
    auto& mask = links.mask;
    mask.free = free_line(j, k, {});
    mask.sink = std::exchange(links.sink, terms_.row_with_id(0)[0]);
    mask.idle = idle_diagonal_;
    mask.only_along_x = row.within_row == 2;
    for (int n = 0; n < row.count; ++n) {
      mask.free_beyond[n] = free_line(j, k, offsets_[row.links[n]]);
      mask.only_along_x = mask.only_along_x && (n < 2 || mask.free_beyond[n] == mask.free);
    }
    return links;
  }

  /// The same without a mask, where the neighbour along link n lies `steps[n]` from the row's first value, `centre`.
  [[nodiscard]] Links<T, T> links(int j, int k, const T* centre, const std::ptrdiff_t* steps) const
  {
    assert(!free_);
    Links<T, T> links;
    links.centre = centre;
    find_links(j, k, links, [=](int link) { return centre + steps[link]; });
    return links;
  }

  /// Calls `visit(offset, conductance)` for each link of one node that conducts. Returns the node's whole sink.
  template <class Visit>
  T visit_links(const Index& node, Visit&& visit) const
  {
    assert(box().contains(node));
    if (free_ && free_->at(node) == 0) return idle_diagonal_;
    const Row& row = rows_[terms_.id(node[1], node[2])];
    const int i = node[0] - box().low[0];
    T sink = row.sink[i];
    for (int n = 0; n < row.count; ++n) {
      const T conductance = row.terms[row.links[n]][i];
      if (conductance == 0) continue;
      if (free_ && free_->at(node + offsets_[row.links[n]]) == 0) sink += conductance;
      else visit(offsets_[row.links[n]], conductance);
    }
    return sink;
  }

private:
  struct Row {
    const T* const* terms = nullptr;
    const T* sink = nullptr;
    std::uint8_t count = 0, within_row = 0;
    std::array<std::uint8_t, most_links> links{};
  };

  template <class U, class Neighbour>
  const Row& find_links(int j, int k, Links<T, U>& links, Neighbour neighbour) const
  {
    const Row& row = rows_[terms_.id(j, k)];
    const int count = links.count = row.count;
    links.within_row = row.within_row;
    links.sink = row.sink;
    const T* const* terms = row.terms;
    for (int n = 0; n < count; ++n) {
      const int link = row.links[n];
      links.conductance[n] = terms[link];
      links.neighbour[n] = neighbour(link);
    }
    return row;
  }
  [[nodiscard]] const T* free_line(int j, int k, const Index& offset) const
  {
    return free_.value().line(j + offset[1], k + offset[2], 0, box().low[0] + offset[0]);
  }
  const T* masked_term(int j, int k, int term, T* line) const;

  Partition partition_;
  std::vector<Index> offsets_;
  std::vector<int> lenders_;  ///< for each link that points backwards, the opposite one; otherwise -1
  RowTable<T> terms_, shifted_sinks_;
  std::optional<RowTable<T>> free_;
  std::vector<Row> rows_;  ///< one for each distinct row of the terms
  T idle_diagonal_ = 0;
  double shift_ = 0, flops_ = 0;
};

/// A stencil in which each link has the same conductance from both ends, and is stored once. Not collective. It is
/// filled as by RowTable::threaded(), but a link's line is null to `fill` where the row at its far end supplies it.
template <class T>
Stencil<T> symmetric_stencil(const Partition& partition, const std::vector<Index>& offsets,
                             const typename RowTable<T>::Describe& describe, const typename RowTable<T>::Fill& fill);

/// The heat that a node sends along links `first` to `first + count`. A `fixed` count unrolls the sum.
template <int fixed, class T, class U>
struct Outflow {
  const Links<T, U>& links;
  int first, count;

  template <class V>
  V operator()(int i, V centre) const
  {
    const auto flow = [&](int n) {
      return load<V>(links.conductance[n] + i) * (centre - load<V>(links.neighbour[n] + i));
    };
    // Two sums, so that each need not wait for the last.
    V even{}, odd{};
    int n = first;
#pragma GCC unroll 3
    for (; n + 1 < first + (fixed ? fixed : count); n += 2) {
      even += flow(n);
      odd += flow(n + 1);
    }
    if (!fixed && n < first + count) even += flow(n);
    return even + odd;
  }
};

/// All of A u in a masked stencil. Only the first `masked` of a `fixed` count of links may lead to a node that is not
/// free from one that is.
template <int fixed, int masked, class T, class U>
struct MaskedOutflow {
  const Links<T, U>& links;

  template <class V>
  V operator()(int i, V centre) const
  {
    const auto& mask = links.mask;
    V sum = load<V>(mask.sink + i) * centre;
#pragma GCC unroll 6
    for (int n = 0; n < (fixed ? fixed : links.count); ++n) {
      const V beyond = load<V>(links.neighbour[n] + i);
      sum += load<V>(links.conductance[n] + i) *
             (!fixed || n < masked ? centre - load<V>(mask.free_beyond[n] + i) * beyond : centre - beyond);
    }
    return load<V>(mask.free + i) != 0 ? sum : mask.idle * centre;
  }
};

/// Runs `kernel(register, outflow)` vectorised, for `count` links from `first`. Every kernel is built on this.
template <class T, class U, class Kernel>
auto with_outflow(const Links<T, U>& links, int first, int count, const Kernel& kernel)
{
  assert(!links.mask.free || (std::is_same_v<T, double> && first == 0 && count == links.count));
  return vectorised<T>([&](auto reg) {
    if constexpr (std::is_same_v<T, double>) {
      if (links.mask.free && count != 6) return kernel(reg, MaskedOutflow<0, 0, T, U>{links});
      if (links.mask.free && links.mask.only_along_x) return kernel(reg, MaskedOutflow<6, 2, T, U>{links});
      if (links.mask.free) return kernel(reg, MaskedOutflow<6, 6, T, U>{links});
    }
    if (count == 6) return kernel(reg, Outflow<6, T, U>{links, first, count});
    if (count == 4) return kernel(reg, Outflow<4, T, U>{links, first, count});
    return kernel(reg, Outflow<0, T, U>{links, first, count});
  });
}

/// Calls `finish(i, u, A u)` along a row, and sums what it returns, if anything.
template <class T, class U, class Finish>
auto apply_row(const Links<T, U>& links, int length, Finish finish)
{
  return with_outflow(links, 0, links.count, [&](auto reg, auto outflow) {
    return for_lanes(reg, length, [=, centre = links.centre, sink = links.sink]<class V>(int i, V) {
      const V u = load<V>(centre + i);
      return finish(i, u, outflow(i, u) + load<V>(sink + i) * u);
    });
  });
}

}  // namespace calor
