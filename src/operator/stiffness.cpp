#include "operator/stiffness.hpp"

#include <set>

#include "petsc/mpi.hpp"

namespace calor {

Stiffness stiffness_of(const Balance& balance, const RowTable<double>& capacity)
{
  const Model& model = balance.model();
  const Stencil<double>& links = balance.compact_conductances();
  const RowTable<double>& loads = balance.loads().table;
  const RowTable<double>& free = model.free_mask();
  // The largest eigenvalue over the diagonal of the compact stencil. The closure of order 4 does not raise it,
  // so its weights are taken out of the boxes.
  const double spread = model.grid().lattice() == Lattice::triangular ? 1.5 : model.problem().order == 4 ? 8.0 / 3 : 2;
  std::array<double, 2> rates{};
  std::set<std::array<int, 4>> seen;
  links.box().for_rows([&](int j, int k) {
    if (!seen.insert({links.terms().id(j, k), loads.id(j, k), capacity.id(j, k), free.id(j, k)}).second) return;
    for (int i = links.box().low[0]; i < links.box().high[0]; ++i) {
      const Index node{i, j, k};
      if (free.at(node) == 0) continue;
      double sum = 0;
      links.visit_links(node, [&](const Index& offset, double g) {
        const int axis = offset[0] ? 0 : offset[1] ? 1 : 2;
        sum += g * model.geometry().metric().norm_weight(model.grid().axis(axis), node[axis]);
      });
      rates[0] = std::max(rates[0], (spread * sum + std::max(loads.at(node, Loads::film), 0.0)) / capacity.at(node));
      rates[1] = std::max(rates[1], sum / (2 * model.grid().dimension() * capacity.at(node)));
    }
  });
  all_reduce<double>(model.grid().comm(), rates, MPI_MAX);
  return {rates[0], rates[1]};
}

}  // namespace calor
