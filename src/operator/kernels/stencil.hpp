// The one form of calor's operators, on every grid and multigrid level:
//
//   (A u)_i = sum over links n of g_n,i (u_i - u_(i + offset_n))  +  (sink_i + shift capacity_i) u_i
//
// g is a conductance in W/K, and the sink is the conductance to fixed temperatures. Taking differences first makes a
// constant give exactly no flow, which lets single precision cope with a million-fold contrast.
#pragma once

#include <cstdint>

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
};

template <class T>
class Stencil {
public:
  Stencil() = default;
  Stencil(Stencil&&) noexcept = default;
  Stencil& operator=(Stencil&&) noexcept = default;
  /// `terms` has a line for each offset, then the sink, then the capacity. Offsets along x come first.
  Stencil(Partition partition, std::vector<Index> offsets, RowTable<T> terms);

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
    const Row& row = rows_[terms_.id(j, k)];
    links.count = row.count;
    links.within_row = row.within_row;
    links.centre = u.row(j, k);
    links.sink = row.sink;
    for (int n = 0; n < row.count; ++n) {
      const Index& offset = offsets_[row.links[n]];
      links.conductance[n] = row.terms[row.links[n]];
      links.neighbour[n] = (n < row.within_row ? links.centre : u.row(j + offset[1], k + offset[2])) + offset[0];
    }
    return links;
  }

  /// Calls `visit(offset, conductance)` for each link of one node that conducts. Returns the node's whole sink.
  template <class Visit>
  T visit_links(const Index& node, Visit&& visit) const
  {
    const Row& row = rows_[terms_.id(node[1], node[2])];
    const int i = node[0] - box().low[0];
    for (int n = 0; n < row.count; ++n)
      if (const T conductance = row.terms[row.links[n]][i]; conductance != 0)
        visit(offsets_[row.links[n]], conductance);
    return row.sink[i];
  }

private:
  struct Row {
    const T* const* terms = nullptr;
    const T* sink = nullptr;
    std::uint8_t count = 0, within_row = 0;
    std::array<std::uint8_t, most_links> links{};
  };

  Partition partition_;
  std::vector<Index> offsets_;
  RowTable<T> terms_, shifted_sinks_;
  std::vector<Row> rows_;  ///< one for each distinct row of the terms
  double flops_ = 0;
};

/// The heat that a node sends along links `first` to `first + count`. A `fixed` count unrolls the sum.
template <int fixed, class T, class U>
struct Outflow {
  const Links<T, U>& links;
  int first, count;

  template <class V>
  V operator()(int i, V centre) const
  {
    V sum{};
#pragma GCC unroll 6
    for (int n = first; n < first + (fixed ? fixed : count); ++n)
      sum += load<V>(links.conductance[n] + i) * (centre - load<V>(links.neighbour[n] + i));
    return sum;
  }
};

/// Runs `kernel(register, outflow)` vectorised, for `count` links from `first`. Every kernel is built on this.
template <class T, class U, class Kernel>
auto with_outflow(const Links<T, U>& links, int first, int count, const Kernel& kernel)
{
  return vectorised<T>([&](auto reg) {
    if (count == 6) return kernel(reg, Outflow<6, T, U>{links, first, count});
    if (count == 4) return kernel(reg, Outflow<4, T, U>{links, first, count});
    if (count == 2) return kernel(reg, Outflow<2, T, U>{links, first, count});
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
