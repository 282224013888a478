// Values at the nodes, with a halo.
#pragma once

#include <cstring>
#include <optional>

#include "grid/exchange.hpp"
#include "petsc/pages.hpp"

namespace calor {

/// Each row starts on a cache line and is padded to whole ones, so a SIMD loop may run past its end.
template <class T>
class Field {
public:
  Field() = default;
  Field(Field&&) noexcept = default;
  Field& operator=(Field&&) noexcept = default;
  Field(const Partition& partition, const Index& halo, Usage usage = Usage::dense) : Field(partition, halo, usage, {})
  {
  }
  /// In the memory of `host` if that is large enough, for two fields that are never in use together.
  Field(const Partition& partition, const Index& halo, const Field& host)
      : Field(partition, halo, Usage::dense, host.pages_)
  {
  }

  [[nodiscard]] const Box& box() const { return box_; }
  /// Points at this rank's first node in the row.
  [[nodiscard]] T* row(int j, int k) const
  {
    return first_ + (j - box_.low[1]) * row_stride_ + (k - box_.low[2]) * plane_stride_;
  }
  T& operator[](const Index& node) const { return row(node[1], node[2])[node[0] - box_.low[0]]; }

  /// Collective. Begins update_halo(), which must follow.
  void start_halo() { halo().start(first_); }
  /// Collective. With the corners.
  void update_halo() { halo().update(first_); }
  /// Collective. Only the nodes straight across the cuts of one axis.
  void update_halo(int axis)
  {
    across(axis).start(first_);
    across(axis).finish(first_);
  }
  /// Collective. Its transpose: adds the halo to the nodes that it mirrors.
  void return_halo(int axis)
  {
    across(axis).start(first_, Courier<T>::Way::back);
    across(axis).finish(first_, true);
  }

  /// Carries the values of `source` to this field, and back, between their data().
  [[nodiscard]] Courier<T> courier(const Exchange& plan, const Field& source) const
  {
    Courier<T> result;
    result.add(plan, source.locate(), locate());
    return result;
  }
  [[nodiscard]] T* data() const { return first_; }
  /// Collective. The same, once.
  void receive(const Exchange& plan, const Field& source)
  {
    Courier<T> once = courier(plan, source);
    once.start(source.first_);
    once.finish(first_);
  }

private:
  Field(const Partition& partition, const Index& halo, Usage usage, std::shared_ptr<Pages> pages)
      : partition_(partition),
        box_(partition.owned()),
        width_(halo),
        row_stride_(padded<T>(box_.extent(0) + 2 * halo[0])),
        plane_stride_(row_stride_ * (box_.extent(1) + 2 * halo[1])),
        pages_(std::move(pages))
  {
    constexpr int margin = 4 * padded<T>(4);
    const std::ptrdiff_t count = box_.empty() ? 0 : plane_stride_ * (box_.extent(2) + 2 * halo[2]);
    const std::size_t bytes = (count + 2 * margin) * sizeof(T);
    if (!pages_ || pages_->get_deleter().bytes < bytes) pages_ = std::make_shared<Pages>(allocate_pages(bytes, usage));
    first_ = static_cast<T*>(pages_->get()) + (count ? margin + halo[1] * row_stride_ + halo[2] * plane_stride_ : 0);
  }

  [[nodiscard]] Locate locate() const
  {
    return [this](const Box& box, std::vector<Segment>& segments) {
      box.for_rows([&](int j, int k) { segments.push_back({&(*this)[{box.low[0], j, k}] - first_, box.extent(0)}); });
    };
  }
  Halo<T>& halo()
  {
    return halo_ ? *halo_ : halo_.emplace(partition_, width_, true, [this](int) { return locate(); });
  }
  Courier<T>& across(int axis)
  {
    std::optional<Courier<T>>& one = across_[axis];
    if (one) return *one;
    if (!width_[axis] || !partition_.is_split(axis)) return one.emplace();
    return one.emplace(courier(halo_exchange(partition_, box_, axis, width_[axis]), *this));
  }

  Partition partition_;
  Box box_;
  Index width_{};
  std::ptrdiff_t row_stride_ = 0, plane_stride_ = 0;
  std::shared_ptr<Pages> pages_;
  T* first_ = nullptr;
  std::optional<Halo<T>> halo_;  ///< this and the next are planned on first use
  std::array<std::optional<Courier<T>>, 3> across_;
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
