// Values at the nodes, with a halo.
#pragma once

#include <cstring>

#include "grid/exchange.hpp"
#include "petsc/pages.hpp"

namespace calor {

/// Each row starts on a cache line and is padded to whole ones, so a SIMD loop may run past its end.
template <class T>
class Field {
public:
  Field() = default;
  Field(const Partition& partition, const Index& halo, Usage usage = Usage::dense)
      : box_(partition.owned()),
        row_stride_(padded<T>(box_.extent(0) + 2 * halo[0])),
        plane_stride_(row_stride_ * (box_.extent(1) + 2 * halo[1]))
  {
    constexpr int margin = padded<T>(4);
    const std::ptrdiff_t count = box_.empty() ? 0 : plane_stride_ * (box_.extent(2) + 2 * halo[2]);
    pages_ = allocate_pages((count + 2 * margin) * sizeof(T), usage);
    first_ = static_cast<T*>(pages_.get()) + (count ? margin + halo[1] * row_stride_ + halo[2] * plane_stride_ : 0);
    Box filled = box_;
    for (int axis = 0; axis < 3; ++axis) {
      if (!halo[axis] || !partition.is_split(axis)) continue;
      halos_[axis] = halo_exchange(partition, filled, axis, halo[axis]);
      filled = filled.grown(along(axis, halo[axis]));
    }
  }

  [[nodiscard]] const Box& box() const { return box_; }
  /// Points at this rank's first node in the row.
  [[nodiscard]] T* row(int j, int k) const
  {
    return first_ + (j - box_.low[1]) * row_stride_ + (k - box_.low[2]) * plane_stride_;
  }
  T& operator[](const Index& node) const { return row(node[1], node[2])[node[0] - box_.low[0]]; }

  /// Collective. One axis after another, which fills the corners too.
  void update_halo()
  {
    for (int axis = 0; axis < 3; ++axis) update_halo(axis);
  }
  void update_halo(int axis) { receive(halos_[axis], *this); }

  /// Collective. The transpose of update_halo(): adds the halo to the nodes that it mirrors.
  void return_halo(int axis)
  {
    move(halos_[axis].reversed(), *this, [](const std::byte* from, int count, T* to) {
      for (int i = 0; i < count; ++i) to[i] += reinterpret_cast<const T*>(from)[i];
    });
  }

  /// Collective.
  void receive(const Exchange& plan, const Field& source)
  {
    move(plan, source, [](const std::byte* from, int count, T* to) { std::memcpy(to, from, count * sizeof(T)); });
  }

private:
  template <class Unpack>
  void move(const Exchange& plan, const Field& source, Unpack unpack)
  {
    if (plan.sends.empty() && plan.receives.empty()) return;
    std::vector<Message> outgoing;
    for (const auto& piece : plan.sends) {
      const Box& box = piece.box;
      std::byte* to = outgoing.emplace_back(box.size() * sizeof(T)).data();
      box.for_rows([&](int j, int k) {
        std::memcpy(to + box.row_start(j, k) * sizeof(T), &source[{box.low[0], j, k}], box.extent(0) * sizeof(T));
      });
    }
    const std::vector<Message> incoming = deliver(plan, outgoing);
    for (std::size_t n = 0; n < incoming.size(); ++n) {
      const Box& box = plan.receives[n].box;
      box.for_rows([&](int j, int k) {
        unpack(incoming[n].data() + box.row_start(j, k) * sizeof(T), box.extent(0), &(*this)[{box.low[0], j, k}]);
      });
    }
  }

  Box box_;
  std::ptrdiff_t row_stride_ = 0, plane_stride_ = 0;
  Pages pages_;
  T* first_ = nullptr;
  std::array<Exchange, 3> halos_;
};

/// Gives a vector's entries a halo without copying them all, as DMGlobalToLocal would. Only the rows that are sent,
/// and those where a stencil would read outside the array, pass through a Field.
///
/// Past the end of a row it may show the next row's values; a stencil has no conductance to them.
class Ghosted {
public:
  Ghosted(const Partition& partition, const Index& halo);
  /// Collective.
  Ghosted(const Partition& partition, const Index& halo, const double* values) : Ghosted(partition, halo)
  {
    view(values);
  }

  /// Collective. `values` must stay as they are while the view is read.
  void view(const double* values);

  [[nodiscard]] const double* row(int j, int k) const
  {
    return in_place(j, k) ? values_ + box_.row_start(j, k) : rim_.row(j, k);
  }
  double operator[](const Index& node) const { return row(node[1], node[2])[node[0] - box_.low[0]]; }

  /// Rows that are read from the vector itself, as are their nearest neighbours.
  [[nodiscard]] const Box& core() const { return core_; }

private:
  [[nodiscard]] bool in_place(int j, int k) const
  {
    const std::ptrdiff_t number = box_.row_number(j, k);
    return inner_.contains({box_.low[0], j, k}) && number >= end_rows_ && number < box_.rows() - end_rows_;
  }

  Box box_, inner_, core_;
  int end_rows_;
  Field<double> rim_;
  std::vector<std::pair<int, int>> copied_rows_;
  const double* values_ = nullptr;
};

}  // namespace calor
