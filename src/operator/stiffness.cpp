#include "operator/stiffness.hpp"

#include <set>

#include "operator/jacobian.hpp"
#include "petsc/mpi.hpp"

namespace calor {

Stiffness stiffness_of_stencil(const Balance& balance, const RowTable<double>& capacity, const Sparse& further_sizes)
{
  const Model& model = balance.model();
  const Stencil<double>& links = balance.compact_conductances();
  const RowTable<double>& loads = balance.loads().table;
  const RowTable<double>& free = model.free_mask();
  // The largest eigenvalue over the diagonal of the compact stencil. The closure of order 4 does not raise it,
  // so its weights are taken out of the boxes.
  const double spread = model.geometry().metric().spectral_radius();
  std::array<double, 2> rates{};
  const auto count = [&](const Index& node, double further) {
    if (free.at(node) == 0) return;
    double sum = 0;
    links.visit_links(node, [&](const Index& offset, double g) {
      const int axis = axis_of(offset);
      sum += std::abs(g) * model.geometry().metric().norm_weight(model.grid().axis(axis), node[axis]);
    });
    rates[0] =
        std::max(rates[0], (spread * sum + std::max(loads.at(node, Loads::film), 0.0) + further) / capacity.at(node));
    rates[1] = std::max(rates[1], sum / (2 * model.grid().dimension() * capacity.at(node)));
  };
  std::set<std::array<int, 4>> seen;
  links.box().for_rows([&](int j, int k) {
    if (!seen.insert({links.terms().id(j, k), loads.id(j, k), capacity.id(j, k), free.id(j, k)}).second) return;
    for (int i = links.box().low[0]; i < links.box().high[0]; ++i) count({i, j, k}, 0);
  });
  for (const auto& [entry, size] : further_sizes)
    if (entry < links.box().size()) count(links.box().index(entry), size);
  all_reduce<double>(model.grid().comm(), rates, MPI_MAX);
  return {rates[0], rates[1]};
}

Stiffness stiffness_of(const Balance& balance, Vec temperature, const StateTable& capacity, const Sinks& implicit)
{
  const Model& model = balance.model();
  if (model.terms().empty()) return stiffness_of_stencil(balance, capacity);
  MPI_Comm comm = model.grid().comm();
  const std::ptrdiff_t nodes = model.unknowns().nodes();

  // How far each further unknown can move as all that is stepped moves by 1. Only feedback takes that above 1.
  const Coupling terms = coupling_of_terms(balance, temperature);
  std::vector<double> swings = model.unknowns().further_part(
      terms.row_sizes(comm, [&](std::ptrdiff_t entry) { return double(entry < nodes || !implicit[entry - nodes]); }));
  FurtherBlock(model.unknowns(), terms, implicit).solve(swings);
  const auto swing = [&](std::ptrdiff_t entry) {
    return entry < nodes ? 1 : std::max(std::abs(swings[entry - nodes]), 1.0);
  };

  const Sparse of_terms = terms.row_sizes(comm, swing);
  Stiffness stiffness = stiffness_of_stencil(balance, capacity, of_terms);
  const std::vector<double> own = model.unknowns().further_part(of_terms),
                            all =
                                model.unknowns().further_part(coupling_of(balance, temperature).row_sizes(comm, swing));
  for (std::size_t n = 0; n < all.size(); ++n)
    if (capacity.further[n] > 0)
      stiffness.fastest_rate = std::max(
          stiffness.fastest_rate,
          (all[n] - own[n] + (implicit[n] ? 1 / (1 / *implicit[n] + 1 / own[n]) : own[n])) / capacity.further[n]);
  stiffness.fastest_rate = all_max(comm, stiffness.fastest_rate);
  return stiffness;
}

/// Beside a lumped node, the capacity that is added would take its heat.
StateTable scaled_capacity_of(const Balance& balance, const StateTable& capacity)
{
  const Model& model = balance.model();
  const auto is_held_surface = [](const Load& load) { return load.is_held && !load.node; };
  if (!model.geometry().has_cuts() || std::ranges::none_of(model.loads().fixed(), is_held_surface)) return capacity;
  std::vector<NodeValue> raised;
  for (const Load& load : model.loads().fixed())
    if (is_held_surface(load))
      for (const PetscInt node : load.patch.value().nodes)
        if (!model.held().tie_at(node)) raised.emplace_back(node, 1e200);
  std::ranges::sort(raised);
  raised.erase(std::unique(raised.begin(), raised.end()), raised.end());
  const double others = stiffness_of_stencil(balance, plus(capacity, raised)).fastest_rate;
  if (others < 1e-100) return capacity;

  for (auto& [offset, more] : raised) {
    const Index node = capacity.box().index(offset);
    double diagonal = balance.loads().table.at(node, Loads::film);
    balance.compact_conductances().visit_links(node,
                                               [&](const Index& /*offset*/, double g) { diagonal += 2 * std::abs(g); });
    more = std::max(diagonal / others - capacity.at(node), 0.0);
  }
  return {plus(capacity, std::move(raised)), capacity.further};
}

}  // namespace calor
