// Rows sorted by colour. Of m colours that take turns along a row, each is every m-th node: a sublattice. Storing each
// in one piece lets a sweep over one colour use every lane of a register, and read no coefficient that it does not
// need. A row that is stored so is called split.
#pragma once

#include <map>

#include "grid/exchange.hpp"
#include "operator/kernels/simd.hpp"
#include "petsc/pages.hpp"

namespace calor {

/// One of the calling thread's lines of scratch, with readable margins.
template <class T>
T* scratch_line(int which, int length)
{
  constexpr int margin = 2 * padded<T>(4);
  thread_local std::array<Pages, 3> lines;
  Pages& pages = lines[which];
  const std::size_t bytes = (padded<T>(length) + 2 * margin) * sizeof(T);
  if (!pages || pages.get_deleter().bytes < bytes) pages = allocate_pages(bytes);
  return static_cast<T*>(pages.get()) + margin;
}

/// Node i of a row, counted from this rank's first, lies at (i mod count) stride + i div count. So do the nodes of a
/// halo along x, which fall in the gaps between the sublattices.
struct Sublattices {
  int count = 2, length = 0, stride = 0;

  /// Each sublattice takes whole registers of T.
  template <class T>
  static Sublattices of(int count, int length, int reach)
  {
    const int lanes = int(best_instruction_set()) / int(sizeof(T));
    return {count, length, ((length + reach - 1) / count + 2 + lanes - 1) / lanes * lanes};
  }

  [[nodiscard]] int nodes(int sublattice) const { return (length - sublattice + count - 1) / count; }
  [[nodiscard]] int position(int i) const
  {
    const int sublattice = (i + count) % count;
    return sublattice * stride + (i - sublattice) / count;
  }
  /// The length of a line up to its last node, and with the last gap.
  [[nodiscard]] int filled() const { return (count - 1) * stride + nodes(count - 1); }
  [[nodiscard]] int span() const { return count * stride; }

  template <class T>
  void split(const T* row, T* by_colour) const
  {
    for_nodes([=](int i, int at) { by_colour[at] = row[i]; });
  }
  template <class T>
  void merge(const T* by_colour, T* row) const
  {
    for_nodes([=](int i, int at) { row[i] = by_colour[at]; });
  }

private:
  template <class Move>
  void for_nodes(Move move) const
  {
    const int pairs = count == 2 ? length / 2 : 0;
    vectorised<float>([=, odd = stride](auto) {
#pragma omp simd
      for (int n = 0; n < pairs; ++n) {
        move(2 * n, n);
        move(2 * n + 1, odd + n);
      }
    });
    for (int i = 2 * pairs; i < length; ++i) move(i, position(i));
  }
};

/// Colours such that no link joins two nodes of one colour. Two serve the 3-, 5- and 7-point stencils, three the
/// triangular lattice, and three or four the wide stencil. Others colour whole rows, and take their two sublattices in
/// turn.
class Colouring {
public:
  Colouring(const Partition& partition, const std::vector<Index>& offsets, int most_colours);

  /// After how many nodes the colours repeat along a row.
  [[nodiscard]] int period() const { return period_; }
  [[nodiscard]] bool by_rows() const { return row_colours_[1] * row_colours_[2] > 1; }
  /// How many passes make a sweep.
  [[nodiscard]] int colours() const { return by_rows() ? row_colours_[1] * row_colours_[2] : period_; }
  /// Of any node, halos included.
  [[nodiscard]] int colour_of(Index node) const;
  [[nodiscard]] int colour_of_row(int j, int k) const
  {
    return (j & (row_colours_[1] - 1)) + (k & (row_colours_[2] - 1)) * row_colours_[1];
  }
  /// The sublattice of an owned row that has a colour; by rows, that of the even nodes (0) or the odd ones (1).
  [[nodiscard]] int sublattice_of(int colour, int j, int k) const
  {
    return remainders_[colour + shifts_[0][j - box_.low[1]] + shifts_[1][k - box_.low[2]]];
  }
  /// A link that leaves this box may join two nodes that change at once: over a periodic seam where the colours do not
  /// close, or over a cut through rows that are coloured whole.
  [[nodiscard]] const Box& ordered() const { return ordered_; }
  /// Whether there is no such link on any rank.
  [[nodiscard]] bool closes() const { return closes_; }

private:
  bool find_point_colouring(const std::vector<Index>& offsets, int most_colours);

  Box box_, ordered_;
  Index nodes_;
  int period_ = 2;  ///< a node's colour is the dot product of its index and `steps_`, modulo this
  Index steps_{1, 0, 0}, row_colours_{1, 1, 1};
  bool closes_ = true;
  std::array<std::vector<std::uint8_t>, 2> shifts_;  ///< by y and z; a division costs a short row dearly
  std::array<int, 12> remainders_{};
};

/// Values at the nodes, split by colour, with a halo that is exchanged a colour at a time.
template <class T>
class ColouredField {
public:
  ColouredField(const Partition& partition, const std::vector<Index>& offsets, const Index& reach, int most_colours);

  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] const Box& box() const { return box_; }
  [[nodiscard]] const Index& reach() const { return reach_; }
  [[nodiscard]] const Colouring& colouring() const { return colouring_; }
  [[nodiscard]] const Sublattices& sublattices() const { return sublattices_; }
  [[nodiscard]] T* split_row(int j, int k) const
  {
    return data() + (j - box_.low[1]) * row_stride_ + (k - box_.low[2]) * plane_stride_;
  }
  /// How far from the start of a sublattice that of its neighbours at `offset` lies.
  [[nodiscard]] std::ptrdiff_t step(int sublattice, const Index& offset) const
  {
    return sublattices_.position(sublattice + offset[0]) - sublattices_.position(sublattice) + offset[1] * row_stride_ +
           offset[2] * plane_stride_;
  }
  /// A copy of a row in the nodes' own order, padded with zeros. It lasts until this thread asks for the next.
  [[nodiscard]] const T* row(int j, int k) const;

  [[nodiscard]] T* data() const { return static_cast<T*>(pages_.get()) + first_; }
  /// Exchanges, in data(), the nodes whose colours' bits are set.
  Halo<T>& halo(unsigned colours);

private:
  Partition partition_;
  Box box_;
  Index reach_;
  bool has_corners_;
  Colouring colouring_;
  Sublattices sublattices_;
  std::ptrdiff_t row_stride_, plane_stride_, first_;
  Pages pages_;
  std::map<unsigned, Halo<T>> halos_;
};

}  // namespace calor
