#include "operator/free_nodes.hpp"

namespace calor {

Stencil<double> on_free_nodes(const Stencil<double>& all, const Balance& balance, const RowTable<double>* capacity,
                              double idle_diagonal)
{
  const RowTable<double>&own_mask = balance.model().free_mask(), &around = balance.model().free_mask_with_halo();
  const Box& box = all.box();
  const RowTable<double> films = balance.loads().table.derived(
      1, [&](auto terms, auto film) { std::copy_n(terms[Loads::film], box.extent(0), film[0]); });
  const auto describe = [&](int j, int k, RowKey& key) {
    key.insert(key.end(), {all.terms().id(j, k), films.id(j, k), capacity ? capacity->id(j, k) : 0});
    for (const Index& offset : all.offsets()) key.push_back(around.id(j + offset[1], k + offset[2]));
  };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    const double *free = own_mask.row(j, k)[0], *film = films.row(j, k)[0],
                 *own = all.terms().row(j, k)[all.sink_term()];
    double* sink = lines[all.sink_term()];
    for (int i = 0; i < box.extent(0); ++i) sink[i] = free[i] * (own[i] + film[i]) + (1 - free[i]) * idle_diagonal;
    for (int n = 0; n < all.link_count(); ++n) {
      const Index& offset = all.offsets()[n];
      const double* conductance = all.terms().row(j, k)[n];
      const double* other = around.line(j + offset[1], k + offset[2], 0, box.low[0] + offset[0]);
      for (int i = 0; i < box.extent(0); ++i) {
        lines[n][i] = conductance[i] * free[i] * other[i] + 0.0;  // adding zero turns -0 into 0, for equal bits
        sink[i] += conductance[i] * free[i] * (1 - other[i]);
      }
    }
    for (int i = 0; capacity && i < box.extent(0); ++i)
      lines[all.capacity_term()][i] = free[i] * capacity->row(j, k)[0][i];
  };
  return {all.partition(), all.offsets(), {box, all.link_count() + 2, describe, fill, &all.terms()}};
}

}  // namespace calor
