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
  const double spread = model.geometry().metric().spectral_radius();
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
        sum += std::abs(g) * model.geometry().metric().norm_weight(model.grid().axis(axis), node[axis]);
      });
      rates[0] = std::max(rates[0], (spread * sum + std::max(loads.at(node, Loads::film), 0.0)) / capacity.at(node));
      rates[1] = std::max(rates[1], sum / (2 * model.grid().dimension() * capacity.at(node)));
    }
  });
  all_reduce<double>(model.grid().comm(), rates, MPI_MAX);
  return {rates[0], rates[1]};
}

RowTable<double> scaled_capacity_of(const Balance& balance, const RowTable<double>& capacity)
{
  const Model& model = balance.model();
  const auto is_held_surface = [](const Load& load) { return load.is_held; };
  if (!model.geometry().has_cuts() || std::ranges::none_of(model.loads().all(), is_held_surface)) return capacity;
  std::vector<NodeValue> raised;
  for (const Load& load : model.loads().all())
    if (load.is_held)
      for (const PetscInt node : load.patch.value().nodes) raised.emplace_back(node, 1e200);
  std::ranges::sort(raised);
  raised.erase(std::unique(raised.begin(), raised.end()), raised.end());
  const double others = stiffness_of(balance, plus(capacity, raised)).fastest_rate;
  if (others < 1e-100) return capacity;

  for (auto& [offset, more] : raised) {
    const Index node = capacity.box().index(offset);
    double diagonal = balance.loads().table.at(node, Loads::film);
    balance.compact_conductances().visit_links(node,
                                               [&](const Index& /*offset*/, double g) { diagonal += 2 * std::abs(g); });
    more = std::max(diagonal / others - capacity.at(node), 0.0);
  }
  return plus(capacity, std::move(raised));
}

}  // namespace calor
