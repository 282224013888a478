#include "figures/heat_flows.hpp"

#include <cmath>
#include <numeric>
#include <unordered_map>

#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Where no heat flows, the flows are the rounding of temperatures. They count beside this share of what those would
/// drive.
constexpr double resolved = 1e-9;

/// What each held node takes in, and which holder gives it.
class Reactions {
public:
  /// Collective.
  Reactions(const Balance& balance, const Ghosted& temperature, const double* state, const Storage* storage)
      : model_(balance.model()), balance_(balance), temperature_(temperature), intake_(model_.held().nodes().size())
  {
    const std::vector<PetscInt>& nodes = model_.held().nodes();
    for (std::size_t slot = 0; slot < nodes.size(); ++slot)
      intake_[slot] = -balance.inflow_at(nodes[slot], temperature);
    const std::vector<double> rates = storage ? find_rates(state, *storage) : std::vector<double>();
    for (std::size_t slot = 0; slot < nodes.size(); ++slot) {
      const double here = state[nodes[slot]];
      balance.conductances().visit_links(node_at(nodes[slot]),
                                         [&](const Index&, double g) { gross_ += resolved * std::abs(g * here); });
      if (!rates.empty()) intake_[slot] += storage->capacity_at(nodes[slot], here) * rates[slot];
      gross_ += std::abs(intake_[slot]);
    }
  }

  [[nodiscard]] double gross() const { return gross_; }

  /// Where held faces meet, each has the heat that crosses it, and they share the rest.
  std::vector<double> by_holder()
  {
    const std::vector<Holder>& holders = model_.held().holders();
    std::vector<double> flows(holders.size());
    for (std::size_t h = 0; h < holders.size(); ++h)
      for (std::size_t n = 0; n < holders[h].slots.size(); ++n) {
        if (holders[h].patch.weights[n] == 1) continue;
        const double crossing = heat_across(holders[h].face, node_at(holders[h].patch.nodes[n]));
        flows[h] += crossing;
        intake_[holders[h].slots[n]] -= crossing;
      }
    for (std::size_t h = 0; h < holders.size(); ++h)
      for (const auto& [slot, share] : holders[h].credits) flows[h] += share * intake_[slot];
    return flows;
  }

private:
  /// Collective. How fast each held node warms; empty if none does. A tied one keeps pace with its lumped node.
  [[nodiscard]] std::vector<double> find_rates(const double* state, const Storage& storage) const
  {
    const Held& held = model_.held();
    if (!held.depends_on_time() && held.tied_to().empty()) return {};
    std::vector<double> rates;
    collectively(model_.grid().comm(), [&] { rates = held.values(balance_.instant(), true); });
    if (held.tied_to().empty()) return rates;
    Sparse inflow = balance_.term_heat().inflow;
    for (const Tie& tie : held.ties()) inflow.emplace_back(tie.node, -intake_[tie.slot]);
    model_.fold({&inflow});
    std::vector<double> of_nodes(model_.problem().nodes.size());
    for (const auto& [entry, heat] : inflow)
      if (const double capacity = storage.capacity_at(entry, state[entry]);
          entry >= model_.unknowns().nodes() && capacity > 0)
        of_nodes[model_.unknowns().node_at(entry)] = heat / capacity;
    all_reduce<double>(model_.grid().comm(), of_nodes, MPI_SUM);
    for (const Tie& tie : held.ties()) rates[tie.slot] = of_nodes[tie.lumped];
    return rates;
  }

  [[nodiscard]] Index node_at(PetscInt offset) const { return model_.grid().owned().index(offset); }

  [[nodiscard]] double heat_across(int face, const Index& node) const
  {
    const bool wide = model_.problem().order == 4 && model_.problem().closure == Closure::physical;
    const auto drop = [&](const Index& step) { return temperature_[node] - temperature_[node + step]; };
    double heat = 0;
    (wide ? balance_.compact_conductances() : balance_.conductances())
        .visit_links(node, [&](const Index& step, double g) {
          if (!step[face / 2] || (step[0] && step[1])) return;
          heat += g * (wide ? 3 * drop(step) - 1.5 * drop(step + step) + drop(step + step + step) / 3 : drop(step));
        });
    return heat;
  }

  const Model& model_;
  const Balance& balance_;
  const Ghosted& temperature_;
  std::vector<double> intake_;
  double gross_ = 0;
};

/// The sum of the sizes of the nodes' loads. Where a film has brought a load to nothing, its rounding counts.
double gross_load(const RowTable<double>& loads, const double* temperature)
{
  const Box& box = loads.box();
  std::vector<double> fixed(loads.distinct_rows(), -1);
  double sum = 0;
  box.for_rows([&](int j, int k) {
    const double *heat = loads.row(j, k)[Loads::load], *film = loads.row(j, k)[Loads::film];
    double& row = fixed[loads.id(j, k)];
    if (row < 0 || !loads.is_zero(film)) {
      row = 0;
      for (int i = 0; i < box.extent(0); ++i) {
        const double lost = film[i] ? film[i] * temperature[box.row_start(j, k) + i] : 0;
        row += std::max(std::abs(heat[i] - lost), 1e-8 * std::abs(lost));
      }
    }
    sum += row;
  });
  return sum;
}

/// The sum of the sizes of the fluxes on cooled faces, which may leave again where they enter.
double gross_cooled_flux(const Model& model, const Instant& when, const double* temperature)
{
  double sum = 0;
  for (const Load& load : model.loads().fixed()) {
    if (!load.flux || !load.ambient || !load.patch) continue;
    const std::vector<double> flux = evaluate_at(*load.flux, model.grid(), *load.patch, when, temperature);
    for (std::size_t n = 0; n < flux.size(); ++n) sum += load.patch->weights[n] * std::abs(flux[n]);
  }
  return sum;
}

}  // namespace

std::vector<std::string> flow_names(const Model& model)
{
  const Grid& grid = model.grid();
  std::vector<std::string> names;
  for (int face = 0; face < 2 * grid.dimension(); ++face) {
    const bool on_axis = face == 0 && grid.coordinates() != Coordinates::cartesian && grid.axis(0).coordinates[0] == 0;
    if (!on_axis && !grid.axis(face / 2).periodic) names.emplace_back(face_names[face]);
  }
  for (const Region& region : model.problem().regions)
    if (region.temperature || region.is_void) names.push_back(region.name);
  return names;
}

HeatFlows measure_heat_flows(const Balance& balance, Vec temperature, const Storage* storage)
{
  const Model& model = balance.model();
  const LogEvent event("CalorHeatFlows");
  const std::vector<std::string> names = flow_names(model);
  std::unordered_map<std::string_view, std::size_t> place;
  for (std::size_t n = 0; n < names.size(); ++n) place[names[n]] = n;

  const ReadView values(temperature);
  const Ghosted ghosted(model.grid().partition(), model.grid().reach(), values.data());
  const Instant when = balance.instant();
  Reactions reactions(balance, ghosted, values.data(), storage);
  std::vector<double> sums(names.size());
  double into_nodes = 0, gross_cooled = 0;
  collectively(model.grid().comm(), [&] {
    const std::vector<double> held = reactions.by_holder();
    for (std::size_t h = 0; h < held.size(); ++h) {
      sums[place.at(model.held().holders()[h].name)] += held[h];
      if (model.held().holders()[h].node) into_nodes -= held[h];
    }
    for (const Load& load : balance.all_loads())
      if (!load.surface.empty()) sums[place.at(load.surface)] += power_of(load, model.grid(), when, values.data());
    gross_cooled = gross_cooled_flux(model, when, values.data());
  });
  double gross = reactions.gross() + gross_load(balance.loads().table, values.data());
  into_nodes += sum_of(balance.term_heat().inflow);
  gross += balance.term_heat().gross;
  const double net = std::accumulate(sums.begin(), sums.end(), 0.0) + balance.loads().source_power + into_nodes;
  sums.insert(sums.end(), {balance.source_power(), gross / 2, gross_cooled, net});
  all_reduce<double>(model.grid().comm(), sums, MPI_SUM);

  HeatFlows flows{{}, sums[names.size()], sums.back()};
  sums.pop_back();
  for (std::size_t n = 0; n < names.size(); ++n) flows.each.emplace_back(names[n], sums[n]);
  for (const double sum : sums) flows.largest = std::max(flows.largest, std::abs(sum));
  return flows;
}

}  // namespace calor
