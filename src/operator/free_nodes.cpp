#include "operator/free_nodes.hpp"

#include <bit>

namespace calor {

Stencil<double> on_free_nodes(const Stencil<double>& all, const Balance& balance, const RowTable<double>& loads,
                              const RowTable<double>* capacity, double idle_diagonal)
{
  const RowTable<double>&links = all.terms(), &free = balance.free_mask_with_halo();
  const Box& box = all.box();
  const int first = box.low[0];
  // Only a Jacobian has a sink of its own, to which the films must be added.
  const auto sinks_of = [&](int j, int k) {
    return std::array{links.nonzero_line(j, k, all.sink_term(), first), loads.nonzero_line(j, k, Loads::film, first)};
  };
  const auto describe = [&](int j, int k, RowKey& key) {
    if (const auto [own, film] = sinks_of(j, k); own && film)
      key = {std::bit_cast<std::intptr_t>(own), std::bit_cast<std::intptr_t>(film)};
  };
  const auto sums = RowTable<double>::threaded(box, 1, describe, [&](int j, int k, RowTable<double>::Lines lines) {
    if (const auto [own, film] = sinks_of(j, k); own && film)
      std::transform(own, own + box.extent(0), film, lines[0], std::plus());
  });

  const auto point = [&](int j, int k, std::span<const double*> lines) {
    for (int link = 0; link < all.link_count(); ++link) lines[link] = links.nonzero_line(j, k, link, first);
    const auto [own, film] = sinks_of(j, k);
    lines[all.sink_term()] = own && film ? sums.nonzero_line(j, k, 0, first) : own ? own : film;
    if (capacity) lines[all.capacity_term()] = capacity->nonzero_line(j, k, 0, first);
  };
  Stencil<double> result(all.partition(), all.offsets(),
                         RowTable<double>::view(box, all.link_count() + 2, point, {&links, &loads, &sums, capacity}));
  result.set_mask(free, idle_diagonal);
  // Where rows repeat, a copy costs nothing and spares the kernels the mask. A loop over padded rows must not meet
  // the mask of a halo along x.
  const bool repeats = 8 * std::max(result.terms().distinct_rows(), free.distinct_rows()) < box.rows();
  return repeats || all.partition().is_split(0) ? result.without_mask() : std::move(result);
}

}  // namespace calor
