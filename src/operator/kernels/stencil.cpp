#include "operator/kernels/stencil.hpp"

#include <bit>

namespace calor {
namespace {

std::vector<int> lenders_of(const std::vector<Index>& offsets)
{
  std::vector<int> lenders;
  for (const Index& offset : offsets) {
    const auto opposite = std::ranges::find(offsets, -offset);
    const bool backwards = Index{offset[2], offset[1], offset[0]} < Index{};
    lenders.push_back(backwards && opposite != offsets.end() ? int(opposite - offsets.begin()) : -1);
  }
  return lenders;
}

/// `own`, in which each line that has a `lender(j, k, link)` is the line of that link at its far end.
template <class T, class Lender>
RowTable<T> with_borrowed_lines(const RowTable<T>& own, const std::vector<Index>& offsets, Lender lender)
{
  const auto point = [&, first = own.box().low[0]](int j, int k, std::span<const T*> lines) {
    for (int n = 0; n < own.components(); ++n) {
      const int link = n < int(offsets.size()) ? lender(j, k, n) : -1;
      lines[n] = link < 0 ? own.nonzero_line(j, k, n, first)
                          : own.nonzero_line(j + offsets[n][1], k + offsets[n][2], link, first + offsets[n][0]);
    }
  };
  return RowTable<T>::view(own.box(), own.components(), point, {&own});
}

}  // namespace

template <class T>
Stencil<T> symmetric_stencil(const Partition& partition, const std::vector<Index>& offsets,
                             const typename RowTable<T>::Describe& describe, const typename RowTable<T>::Fill& fill)
{
  const Box box = partition.owned();
  const std::vector<int> lenders = lenders_of(offsets);
  // A line that is shifted along x lacks its first or last link, unless the row ends at the faces.
  const auto lender = [&, whole_rows = !partition.is_split(0)](int j, int k, int link) {
    const Index& offset = offsets[link];
    return lenders[link] >= 0 && (whole_rows || !offset[0]) && box.contains({box.low[0], j + offset[1], k + offset[2]})
               ? lenders[link]
               : -1;
  };
  const auto wanted = [&](int j, int k) {
    std::uint32_t bits = ~0U;
    for (int link = 0; link < int(offsets.size()); ++link) bits ^= std::uint32_t(lender(j, k, link) >= 0) << link;
    return bits;
  };
  const auto own = RowTable<T>::threaded(box, int(offsets.size()) + 2, describe, fill, nullptr, wanted);
  return {partition, offsets, with_borrowed_lines(own, offsets, lender)};
}

template <class T>
Stencil<T>::Stencil(Partition partition, std::vector<Index> offsets, RowTable<T> terms)
    : partition_(std::move(partition)),
      offsets_(std::move(offsets)),
      lenders_(lenders_of(offsets_)),
      terms_(std::move(terms)),
      rows_(terms_.distinct_rows())
{
  assert(link_count() <= most_links && terms_.components() == link_count() + 2);
  for (int id = 0; id < terms_.distinct_rows(); ++id) {
    Row& row = rows_[id];
    row.terms = terms_.row_with_id(id);
    row.sink = row.terms[sink_term()];
    for (int link = 0; link < link_count(); ++link) {
      if (terms_.is_zero(row.terms[link])) continue;
      row.links[row.count++] = std::uint8_t(link);
      row.within_row += offsets_[link][1] == 0 && offsets_[link][2] == 0;
    }
  }
  box().for_rows([&](int j, int k) { flops_ += (3.0 * rows_[terms_.id(j, k)].count + 1) * box().extent(0); });
}

template <class T>
Index Stencil<T>::reach() const
{
  Index reach{};
  for (const Index& offset : offsets_)
    for (int axis = 0; axis < 3; ++axis) reach[axis] = std::max(reach[axis], offset[axis]);
  return reach;
}

template <class T>
void Stencil<T>::set_mask(RowTable<T> free, T idle_diagonal)
{
  free_ = std::move(free);
  idle_diagonal_ = idle_diagonal;
}

template <class T>
int Stencil<T>::lender(int j, int k, int link) const
{
  if (lenders_[link] < 0) return -1;
  const Index& offset = offsets_[link];
  const T* far = terms_.nonzero_line(j + offset[1], k + offset[2], lenders_[link], box().low[0] + offset[0]);
  return far == terms_.row(j, k)[link] ? lenders_[link] : -1;
}

template <class T>
std::uint32_t Stencil<T>::own_lines(int j, int k) const
{
  const Row& row = rows_[terms_.id(j, k)];
  std::uint32_t bits = 1U << sink_term() | std::uint32_t(!terms_.is_zero(row.terms[capacity_term()]))
                                               << capacity_term();
  for (int n = 0; n < row.count; ++n) bits |= std::uint32_t(lender(j, k, row.links[n]) < 0) << row.links[n];
  return bits;
}

/// One term of a row with the mask worked in. That is written to `line`, unless there is no mask.
template <class T>
const T* Stencil<T>::masked_term(int j, int k, int term, T* line) const
{
  const Row& row = rows_[terms_.id(j, k)];
  const T* given = row.terms[term];
  if (!free_) return given;
  const T* free = free_line(j, k, {});
  vectorised<T>([&](auto reg) {
    const auto each = [&](auto value) {
      for_lanes(reg, box().extent(0),
                [=]<class V>(int i, V zero) { store(line + i, load<V>(free + i) != 0 ? value(i, zero) : zero); });
    };
    const T* beyond = term < link_count() ? free_line(j, k, offsets_[term]) : free;
    if (term != sink_term())
      return each([=]<class V>(int i, V zero) { return load<V>(beyond + i) != 0 ? load<V>(given + i) : zero; });

    for_lanes(reg, box().extent(0), [=, idle = idle_diagonal_]<class V>(int i, V zero) {
      store(line + i, load<V>(free + i) != 0 ? load<V>(given + i) : zero + idle);
    });
    for (int n = 0; n < row.count; ++n) {
      const T *g = row.terms[row.links[n]], *other = free_line(j, k, offsets_[row.links[n]]);
      if (other == free) continue;
      for_lanes(reg, box().extent(0), [=]<class V>(int i, V zero) {
        store(line + i, load<V>(line + i) + (load<V>(free + i) > load<V>(other + i) ? load<V>(g + i) : zero));
      });
    }
  });
  return line;
}

template <class T>
template <class U>
Stencil<U> Stencil<T>::converted(const std::function<void(int, const T*, U*)>& convert) const
{
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(terms_.id(j, k));
    if (!free_) return;
    key.push_back(free_->id(j, k));
    for (const Index& offset : offsets_)
      if (offset[1] || offset[2]) key.push_back(free_->id(j + offset[1], k + offset[2]));
  };
  const auto fill = [&, line = std::vector<T>(box().extent(0))](int j, int k, auto lines) mutable {
    for (int term = 0; term <= capacity_term(); ++term)
      if (lines[term]) convert(term, masked_term(j, k, term, line.data()), lines[term]);
  };
  const auto own = RowTable<U>::threaded(box(), link_count() + 2, describe, fill, nullptr,
                                         [&](int j, int k) { return own_lines(j, k); });
  return {partition_, offsets_,
          with_borrowed_lines(own, offsets_, [&](int j, int k, int link) { return lender(j, k, link); })};
}

template <class T>
Stencil<T> Stencil<T>::without_mask() const
{
  Stencil copy =
      free_ ? converted<T>([length = box().extent(0)](int, const T* from, T* to) { std::copy_n(from, length, to); })
            : Stencil(partition_, offsets_, terms_);
  copy.set_shift(shift_);
  return copy;
}

template <class T>
void Stencil<T>::set_shift(double shift)
{
  if (std::exchange(shift_, shift) == shift) return;
  // A row of this table for each distinct row of the terms.
  const auto describe = [&](int id, int, RowKey& key) {
    for (const int term : {sink_term(), capacity_term()})
      key.push_back(std::bit_cast<std::intptr_t>(rows_[id].terms[term]));
  };
  const auto fill = [&, length = box().extent(0)](int id, int, auto lines) {
    const T *sink = rows_[id].terms[sink_term()], *capacity = rows_[id].terms[capacity_term()];
    for (int i = 0; i < length; ++i) lines[0][i] = T(sink[i] + shift * capacity[i]);
  };
  shifted_sinks_ = {};
  shifted_sinks_ = RowTable<T>::threaded({{}, {box().extent(0), int(rows_.size()), 1}}, 1, describe, fill);
  for (int id = 0; id < int(rows_.size()); ++id) rows_[id].sink = shifted_sinks_.row(id, 0)[0];
}

template <class T>
void Stencil<T>::diagonal_of(int j, int k, T* line) const
{
  const Row& row = rows_[terms_.id(j, k)];
  const T* free = free_ ? free_line(j, k, {}) : nullptr;
  vectorised<T>([&](auto reg) {
    for_lanes(reg, box().extent(0), [&]<class V>(int i, V zero) {
      V sum = load<V>(row.sink + i);
      for (int n = 0; n < row.count; ++n) sum += load<V>(row.terms[row.links[n]] + i);
      store(line + i, !free ? sum : load<V>(free + i) != 0 ? sum : zero + idle_diagonal_);
    });
  });
}

template <class T>
RowTable<T> Stencil<T>::diagonal() const
{
  return RowTable<T>::threaded(
      box(), 1,
      [&](int j, int k, RowKey& key) {
        key = {terms_.id(j, k), free_ ? free_->id(j, k) : 0};
      },
      [&](int j, int k, auto lines) { diagonal_of(j, k, lines[0]); });
}

template <class T>
Stencil<T> Stencil<T>::transposed() const
{
  if (free_) return without_mask().transposed();
  const RowTable<T> around = terms_.with_halo(partition_, reach());
  const auto fill = [&](int j, int k, typename RowTable<T>::Lines lines) {
    diagonal_of(j, k, lines[sink_term()]);
    for (int n = 0; n < link_count(); ++n) {
      const Index& offset = offsets_[n];
      const int opposite = int(std::ranges::find(offsets_, -offset) - offsets_.begin());
      const T* inward = around.line(j + offset[1], k + offset[2], opposite, box().low[0] + offset[0]);
      for (int i = 0; i < box().extent(0); ++i) lines[sink_term()][i] -= lines[n][i] = inward[i];
    }
  };
  return {partition_, offsets_, RowTable<T>::threaded(box(), link_count() + 2, {}, fill)};
}

template class Stencil<float>;
template class Stencil<double>;
template Stencil<float> Stencil<double>::converted(const std::function<void(int, const double*, float*)>&) const;
template Stencil<double> Stencil<double>::converted(const std::function<void(int, const double*, double*)>&) const;
template Stencil<float> symmetric_stencil(const Partition&, const std::vector<Index>&, const RowTable<float>::Describe&,
                                          const RowTable<float>::Fill&);
template Stencil<double> symmetric_stencil(const Partition&, const std::vector<Index>&,
                                           const RowTable<double>::Describe&, const RowTable<double>::Fill&);

}  // namespace calor
