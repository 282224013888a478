#include "solvers/multigrid/colouring.hpp"

#include <cassert>

namespace calor {

Colouring::Colouring(const Partition& partition, const std::vector<Index>& offsets, int most_colours)
    : box_(partition.owned()), ordered_(partition.whole().grown({4, 4, 4})), nodes_(partition.whole().high)
{
  if (!find_point_colouring(offsets, most_colours)) {
    period_ = 2;
    steps_ = {1, 0, 0};
    for (const Index& offset : offsets)
      for (int axis = 1; axis < 3; ++axis) {
        assert(std::abs(offset[axis]) <= 1);
        if (offset[axis]) row_colours_[axis] = 2;
      }
  }
  for (int n = 0; n < int(remainders_.size()); ++n) remainders_[n] = (n + period_ - box_.low[0] % period_) % period_;
  for (int axis = 1; axis < 3; ++axis)
    for (int node = box_.low[axis]; node < box_.high[axis]; ++node)
      shifts_[axis - 1].push_back(std::uint8_t((period_ - node % period_ * steps_[axis] % period_) % period_));

  for (int axis = 0; axis < 3; ++axis) {
    const bool open_seam = partition.periodic[axis] && nodes_[axis] > 1 && nodes_[axis] % period_;
    const bool cut_rows = axis == 0 && by_rows() && partition.is_split(0);
    if (open_seam) ordered_ = ordered_.with(axis, 0, nodes_[axis]);
    if (cut_rows) ordered_ = ordered_.with(0, box_.low[0], box_.high[0]);
    closes_ = closes_ && !open_seam && !cut_rows;
  }
}

bool Colouring::find_point_colouring(const std::vector<Index>& offsets, int most_colours)
{
  const auto separates = [&](const Index& offset) {
    return (offset[0] * steps_[0] + offset[1] * steps_[1] + offset[2] * steps_[2]) % period_ != 0;
  };
  int reach = 1;
  for (const Index& offset : offsets) reach = std::max(reach, offset[0]);
  for (period_ = 2; period_ <= std::min(most_colours, std::max(3, reach + 1)); ++period_)
    for (int y_step = 1; y_step < period_; ++y_step) {
      steps_ = {1, y_step, 1};
      if (std::ranges::all_of(offsets, separates)) return true;
    }
  return false;
}

int Colouring::colour_of(Index node) const
{
  for (int axis = 0; axis < 3; ++axis) node[axis] = (node[axis] % nodes_[axis] + nodes_[axis]) % nodes_[axis];
  return by_rows() ? colour_of_row(node[1], node[2])
                   : (node[0] % period_ + node[1] % period_ * steps_[1] + node[2] % period_) % period_;
}

template <class T>
ColouredField<T>::ColouredField(const Partition& partition, const std::vector<Index>& offsets, const Index& reach,
                                int most_colours)
    : partition_(partition),
      box_(partition.owned()),
      reach_(reach),
      has_corners_(std::ranges::any_of(offsets, [](const Index& step) { return std::ranges::count(step, 0) < 2; })),
      colouring_(partition, offsets, most_colours),
      sublattices_(Sublattices::of<T>(colouring_.period(), box_.extent(0), std::max(reach[0], 1))),
      row_stride_(sublattices_.span()),
      plane_stride_(row_stride_ * (box_.extent(1) + 2 * reach[1])),
      first_(padded<T>(1) + reach[1] * row_stride_ + reach[2] * plane_stride_),
      pages_(allocate_pages((2 * first_ + plane_stride_ * box_.extent(2)) * sizeof(T)))
{
}

template <class T>
const T* ColouredField<T>::row(int j, int k) const
{
  const int length = sublattices_.length;
  T* copy = scratch_line<T>(0, length);
  std::fill_n(copy + padded<T>(length) - padded<T>(1), padded<T>(1), T(0));
  sublattices_.merge(split_row(j, k), copy);
  return copy;
}

template <class T>
Halo<T>& ColouredField<T>::halo(unsigned colours)
{
  if (const auto known = halos_.find(colours); known != halos_.end()) return known->second;
  const auto locate = [&](int axis) -> Locate {
    return [&, axis](const Box& box, std::vector<Segment>& segments) {
      box.for_rows([&](int j, int k) {
        const auto add = [&](int i, int count) {
          if (count > 0 && colours >> colouring_.colour_of({i, j, k}) & 1)
            segments.push_back({split_row(j, k) + sublattices_.position(i - box_.low[0]) - data(), count});
        };
        // Across y and z both ends have the same rows, which go by sublattices.
        for (int sublattice = 0; axis > 0 && sublattice < sublattices_.count; ++sublattice)
          add(box_.low[0] + sublattice, sublattices_.nodes(sublattice));
        for (int i = box.low[0]; i < box.high[0]; ++i) {
          if (axis > 0 && i == box_.low[0]) i = box_.high[0] - 1;
          else add(i, 1);
        }
      });
    };
  };
  return halos_.try_emplace(colours, partition_, reach_, has_corners_, locate).first->second;
}

template class ColouredField<float>;
template class ColouredField<double>;

}  // namespace calor
