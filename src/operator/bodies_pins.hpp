// Takes whole bodies, or one node of each, out of a steady solve.
#pragma once

#include "operator/balance.hpp"
#include "operator/bodies.hpp"

namespace calor {

enum class Pinning : char {
  none,
  one_node,  ///< for a body whose temperature is known but for a constant
  whole      ///< for one that carries no heat, and would only slow the solver
};

/// Collective. `how` has an entry for each body; `temperature(run, node)` gives the value to keep from `node` on.
/// Null if nothing is pinned.
std::shared_ptr<Pins> pins_for(const Balance& balance, const Bodies& bodies, const std::vector<Pinning>& how,
                               const std::function<double(const Bodies::Run&, std::ptrdiff_t)>& temperature);

/// Calls `visit(body, node, load, film)` for this rank's solid nodes that have a load or a film.
template <class Visit>
void for_loaded_nodes(const Balance& balance, const Bodies& bodies, Visit visit)
{
  const RowTable<double>& loads = balance.loads().table;
  for (const Bodies::Run& run : bodies.runs()) {
    if (run.first >= loads.box().size()) break;
    const Index first = loads.box().index(run.first);
    const auto row = loads.row(first[1], first[2]);
    const double *load = row[Loads::load], *film = row[Loads::film];
    if (loads.is_zero(load) && loads.is_zero(film)) continue;
    for (int n = 0, i = first[0] - loads.box().low[0]; n < run.count; ++n, ++i)
      if (load[i] != 0 || film[i] != 0) visit(bodies.body_of(run), run.first + n, load[i], film[i]);
  }
}

/// Collective. For each body that `wanted` selects, the sum of `value(run, node)` times the node's volume.
template <class Wanted, class Value>
std::vector<double> integrate_over(const Bodies& bodies, const RowTable<double>& volumes, Wanted wanted, Value value)
{
  std::vector<double> sums(bodies.count());
  for (const Bodies::Run& run : bodies.runs()) {
    if (run.first >= volumes.box().size() || !wanted(bodies.body_of(run))) continue;
    const Index first = volumes.box().index(run.first);
    const double* volume = volumes.line(first[1], first[2], 0, first[0]);
    for (int n = 0; n < run.count; ++n) sums[bodies.body_of(run)] += volume[n] * value(run, run.first + n);
  }
  bodies.combine(sums, MPI_SUM);
  return sums;
}

}  // namespace calor
