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
  Reactions(const Balance& balance, const Ghosted& temperature, double time, const Storage* storage)
      : model_(balance.model()), balance_(balance), temperature_(temperature), intake_(model_.held().nodes().size())
  {
    const Held& held = model_.held();
    const std::vector<double> rates =
        storage && held.depends_on_time() ? held.values(time, true) : std::vector<double>();
    for (std::size_t slot = 0; slot < intake_.size(); ++slot) {
      const Index node = node_at(held.nodes()[slot]);
      const double here = temperature[node];
      const RowTable<double>& loads = balance.loads().table;
      double& intake = intake_[slot] = loads.at(node, Loads::film) * here - loads.at(node, Loads::load);
      balance.conductances().visit_links(node, [&](const Index& offset, double g) {
        intake += g * (here - temperature[node + offset]);
        gross_ += resolved * std::abs(g * here);
      });
      if (!rates.empty()) intake += storage->capacity_at(held.nodes()[slot], here) * rates[slot];
      gross_ += std::abs(intake);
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
double gross_cooled_flux(const Model& model, double time, const double* temperature)
{
  double sum = 0;
  for (const Load& load : model.loads().all()) {
    if (!load.flux || !load.ambient || !load.patch) continue;
    const std::vector<double> flux = evaluate_at(*load.flux, model.grid(), *load.patch, time, temperature);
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

HeatFlows measure_heat_flows(const Balance& balance, Vec temperature, double time, const Storage* storage)
{
  const Model& model = balance.model();
  const LogEvent event("CalorHeatFlows");
  const std::vector<std::string> names = flow_names(model);
  std::unordered_map<std::string_view, std::size_t> place;
  for (std::size_t n = 0; n < names.size(); ++n) place[names[n]] = n;

  const ReadView values(temperature);
  const Ghosted ghosted(model.grid().partition(), model.grid().reach(), values.data());
  std::vector<double> sums(names.size());
  collectively(model.grid().comm(), [&] {
    Reactions reactions(balance, ghosted, time, storage);
    const std::vector<double> held = reactions.by_holder();
    for (std::size_t h = 0; h < held.size(); ++h) sums[place.at(model.held().holders()[h].name)] += held[h];
    for (const Load& load : model.loads().all())
      if (!load.surface.empty()) sums[place.at(load.surface)] += power_of(load, model.grid(), time, values.data());
    sums.push_back(balance.loads().source_power);
    sums.push_back((reactions.gross() + gross_load(balance.loads().table, values.data())) / 2);
    sums.push_back(gross_cooled_flux(model, time, values.data()));
  });
  all_reduce<double>(model.grid().comm(), sums, MPI_SUM);

  HeatFlows flows{{}, sums[names.size()], std::accumulate(sums.begin(), sums.end() - 2, 0.0)};
  for (std::size_t n = 0; n < names.size(); ++n) flows.each.emplace_back(names[n], sums[n]);
  for (const double sum : sums) flows.largest = std::max(flows.largest, std::abs(sum));
  return flows;
}

}  // namespace calor
