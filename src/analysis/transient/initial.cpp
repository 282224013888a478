#include "analysis/transient/initial.hpp"

#include <map>

#include "figures/fields.hpp"
#include "figures/sensors.hpp"
#include "geometry/region_patches.hpp"
#include "operator/integral.hpp"
#include "operator/storage.hpp"

namespace calor {
namespace {

/// This many bisections exhaust the digits of a double.
constexpr int settling_rounds = 60;
/// A smaller part of a box is the rounding of its volumes.
constexpr double negligible_portion = 1e-9;
/// A region that fills a box must count as all of it in spite of rounding.
constexpr double round_up = 1 + 1e-15;

/// Some of a node's box.
struct Portion {
  int material;
  double volume, temperature;
};
using Portions = std::vector<Portion>;

/// Finds the temperature to which the portions of a box would settle.
class Mixer {
public:
  explicit Mixer(const Problem& problem) : materials_(materials_of(problem)) {}

  double settle(const Portions& portions, const Position& place)
  {
    const auto [coldest, hottest] = std::ranges::minmax(portions, {}, &Portion::temperature);
    Interval range{coldest.temperature, hottest.temperature};
    for (int round = 0; round < settling_rounds && range.low < range.high; ++round) {
      const double middle = range.low + (range.high - range.low) / 2;
      double taken = 0;
      for (const Portion& portion : portions) taken += portion.volume * heat_to_reach(middle, portion, place);
      (taken > 0 ? range.high : range.low) = middle;
    }
    return range.low;
  }

private:
  /// For each unit of volume. A property depends on T or on position, so the integral at one place serves for all.
  double heat_to_reach(double temperature, const Portion& portion, const Position& place)
  {
    const Material& material = *materials_[portion.material];
    const double from = portion.temperature, density = material.density(place, 0, from);
    double heat = density * material.specific_heat(place, 0, from);
    if (material.density.depends_on(Variable::T) || material.specific_heat.depends_on(Variable::T)) {
      Integral& law = law_of(portion.material, place);
      const Integral::Value start = law(from);
      heat *= (law(temperature).integral - start.integral) / start.slope;
    } else {
      heat *= temperature - from;
    }
    if (material.latent_heat == 0) return heat;
    const double solidus = material.melting_range.low, liquidus = material.melting_range.high;
    const double first = std::clamp(from, solidus, liquidus), last = std::clamp(temperature, solidus, liquidus);
    return heat + material.density(place, 0, (first + last) / 2) * material.latent_heat * (last - first) /
                      (liquidus - solidus);
  }

  Integral& law_of(int material, const Position& place)
  {
    if (!laws_.contains(material)) {
      Expression capacity = materials_[material]->density * materials_[material]->specific_heat;
      for (int axis = 0; axis < 3; ++axis) capacity = capacity.substitute(Variable(axis), place[axis]);
      laws_.emplace(material, Integral(capacity));
    }
    return laws_.at(material);
  }

  std::vector<const Material*> materials_;
  std::map<int, Integral> laws_;
};

/// Gives a region's temperature to its own material, and to as much of the later ones as it covers.
void overlay(Portions& portions, int material, double volume, double temperature)
{
  double later = 0;
  for (Portion& portion : portions) {
    if (portion.material == material) portion.temperature = temperature, volume -= portion.volume;
    if (portion.material > material) later += portion.volume;
  }
  const double covered = later > 0 ? std::clamp(volume / later, 0.0, 1.0) : 0;
  for (std::size_t n = portions.size(); n-- > 0 && covered > negligible_portion;) {
    if (portions[n].material <= material) continue;
    portions.push_back({portions[n].material, covered * portions[n].volume, temperature});
    portions[n].volume *= 1 - covered;
  }
}

void apply_regions(const Model& model, double time, double* field)
{
  const Problem& problem = model.problem();
  const Geometry& geometry = model.geometry();
  const auto for_starts = [&](bool flat, const auto& visit) {
    for (std::size_t r = 0; r < problem.regions.size(); ++r) {
      const Region& region = problem.regions[r];
      if (!region.initial || is_flat(region, model.grid().dimension()) != flat) continue;
      const Patch patch = region_patch(geometry, problem, r);
      const std::vector<double> values = evaluate_at(*region.initial, model.grid(), patch, time);
      for (std::size_t n = 0; n < patch.size(); ++n)
        visit(material_of_region(r), patch.nodes[n], patch.weights[n], values[n]);
    }
  };

  // Only a node whose box has more than one material needs its portions.
  std::map<PetscInt, Portions> shared;
  for (int material = 0; material < geometry.material_count(); ++material) {
    const Patch patch = geometry.is_solid_material(material) ? material_patch(geometry, material) : Patch();
    for (std::size_t n = 0; n < patch.size(); ++n)
      if (patch.weights[n] <
          (1 - negligible_portion) * geometry.volumes().at(model.grid().owned().index(patch.nodes[n])))
        shared[patch.nodes[n]].push_back({material, patch.weights[n], field[patch.nodes[n]]});
  }
  for_starts(false, [&](int material, PetscInt node, double volume, double temperature) {
    if (const auto found = shared.find(node); found != shared.end())
      overlay(found->second, material, volume, temperature);
    else
      field[node] += (temperature - field[node]) *
                     std::min(volume / geometry.volumes().at(model.grid().owned().index(node)) * round_up, 1.0);
  });
  Mixer mixer(problem);
  for (const auto& [node, portions] : shared)
    field[node] = mixer.settle(portions, model.grid().position(model.grid().owned().index(node)));
  for_starts(true, [&](int, PetscInt node, double, double temperature) { field[node] = temperature; });
}

bool has_regions_own(const Problem& problem)
{
  return std::ranges::any_of(problem.regions, [](const Region& region) { return region.initial.has_value(); });
}

}  // namespace

bool has_initial(const Problem& problem) { return problem.initial || has_regions_own(problem); }

Handle<Vec> initial_temperature(const Model& model, double time)
{
  Handle<Vec> field = model.create_state();
  if (const auto& given = model.problem().initial) evaluate_field(model.geometry(), *given, time, field);
  if (has_regions_own(model.problem()))
    collectively(model.grid().comm(), [&] { apply_regions(model, time, WriteView(field).data()); });
  start_nodes(model, time, field);
  if (model.problem().analysis == Analysis::transient) mix_tied_nodes(model, field);
  return field;
}

void start_nodes(const Model& model, double time, Vec state)
{
  if (model.unknowns().is_plain()) return;
  const double mean = statistics_of(model.geometry(), state).mean;
  const bool is_transient = model.problem().analysis == Analysis::transient;
  Named<double> starts;
  for (const LumpedNode& node : model.problem().nodes)
    starts.emplace_back(node.name, node.initial                        ? (*node.initial)({}, time)
                                   : is_transient && node.capacity > 0 ? 0
                                                                       : mean);
  copy_nodes(model, starts, state);
}

}  // namespace calor
