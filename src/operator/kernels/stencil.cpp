#include "operator/kernels/stencil.hpp"

namespace calor {

template <class T>
Stencil<T>::Stencil(Partition partition, std::vector<Index> offsets, RowTable<T> terms)
    : partition_(std::move(partition)),
      offsets_(std::move(offsets)),
      terms_(std::move(terms)),
      rows_(terms_.distinct_rows())
{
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
void Stencil<T>::set_shift(double shift)
{
  shifted_sinks_ = terms_.derived(1, [&, length = box().extent(0)](auto terms, auto sink) {
    for (int i = 0; i < length; ++i) sink[0][i] = T(terms[sink_term()][i] + shift * terms[capacity_term()][i]);
  });
  box().for_rows([&](int j, int k) { rows_[terms_.id(j, k)].sink = shifted_sinks_.row(j, k)[0]; });
}

template <class T>
void Stencil<T>::diagonal_of(int j, int k, T* line) const
{
  const int length = box().extent(0);
  const Row& row = rows_[terms_.id(j, k)];
  std::copy_n(row.sink, length, line);
  for (int n = 0; n < row.count; ++n)
    for (int i = 0; i < length; ++i) line[i] += row.terms[row.links[n]][i];
}

template <class T>
RowTable<T> Stencil<T>::diagonal() const
{
  return {box(), 1, [&](int j, int k, RowKey& key) { key.push_back(terms_.id(j, k)); },
          [&](int j, int k, auto lines) { diagonal_of(j, k, lines[0]); }};
}

template <class T>
Stencil<T> Stencil<T>::transposed() const
{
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
  return {partition_, offsets_, {box(), link_count() + 2, [](int j, int k, RowKey& key) { key = {j, k}; }, fill}};
}

template class Stencil<float>;
template class Stencil<double>;

}  // namespace calor
