#include "analysis/sensitivity/keys.hpp"

#include <cmath>
#include <numeric>

#include "figures/fields.hpp"
#include "figures/heat_flows.hpp"
#include "figures/probes.hpp"
#include "formula/text.hpp"
#include "geometry/region_patches.hpp"
#include "operator/jacobian.hpp"
#include "operator/kernels/operator.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Temperatures tie if they agree to the solver's tolerance of their range, or to the rounding of their size.
constexpr double tie_of_range = 1e-8, tie_of_size = 1e-14;
/// A surface's slope is a difference over this part of the temperatures, far above rounding, or these kelvin if all are
/// 0.
constexpr double relative_warming = 1e-6, least_warming = 1e-12;

using Kind = Key::Kind;

template <class Value>
const Value& value_named(const Named<Value>& values, const Key& key)
{
  const auto found = std::ranges::find(values, key.name(), &Named<Value>::value_type::first);
  if (found == values.end()) throw bad_input("-sensitivity: this case does not report ", key.text);
  return found->second;
}

Key read_key(const std::string& words, const Model& model)
{
  const Problem& problem = model.problem();
  const std::vector<std::string_view> parts = split(words, '.');
  Key key{words, {parts.begin(), parts.end()}};
  assert(parts.size() >= 2);
  if (parts[0] == "probes") return key;
  if (parts[0] == "heat_flow") {
    key.kind = Kind::heat_flow;
    if (!std::ranges::count(flow_names(model), key.name()))
      throw bad_input("-sensitivity: this case does not report ", words);
  } else if (parts[0] == "energy") {
    key.kind = Kind::stored;
    if (key.name() != "stored" || problem.analysis != Analysis::transient)
      throw bad_input("-sensitivity cannot take ", words,
                      ": of the energies, only a transient run's energy.stored has one");
  } else {
    key.kind = parts.back() == "min" ? Kind::min : parts.back() == "max" ? Kind::max : Kind::mean;
    if (parts[0] == "regions")
      key.region = std::ranges::find(problem.regions, key.name(), &Region::name) - problem.regions.begin();
  }
  return key;
}

void add_to(Vec vector, const Patch& patch)
{
  const WriteView values(vector);
  for (std::size_t n = 0; n < patch.size(); ++n) values[patch.nodes[n]] += patch.weights[n];
}

/// The volumes that a key's statistic is taken over.
void fill_with_volumes(const Key& key, const Model& model, Vec weights)
{
  if (!key.region) return copy_to_vector(model.geometry().volumes(), 0, weights);
  collectively(model.grid().comm(), [&, region = *key.region] {
    const bool is_held = model.problem().regions[region].temperature && !model.geometry().has_cuts();
    add_to(weights, is_held ? inner_patch(model.geometry(), model.problem(), region)
                            : region_patch(model.geometry(), model.problem(), region));
  });
}

/// Turns `weights` into the gradient of the sum of the temperatures that are at the extreme, to the solver's tolerance.
/// They are those of nodes with weight and, in the whole field, of cut surfaces. Returns how many there are.
double mark_extreme(const Key& key, const Balance& balance, Vec temperature, Vec weights)
{
  const Model& model = balance.model();
  const double extreme = measure_keys({key}, balance, temperature)[0];
  const Interval range = range_of(model.geometry(), temperature);
  const double slack = tie_of_range * (range.high - range.low) + tie_of_size * std::abs(extreme);
  const ReadView values(temperature);
  const WriteView marks(weights);
  double count = 0;
  for (std::ptrdiff_t node = 0; node < marks.size(); ++node)
    count += marks[node] = marks[node] > 0 && std::abs(values[node] - extreme) <= slack;
  if (key.region || !model.geometry().has_cuts()) return all_sum(model.grid().comm(), count);

  const double warming = relative_warming * (range.high - range.low + std::abs(extreme)) + least_warming;
  std::vector<double> warmer(values.begin(), values.end());
  for (double& value : warmer) value += warming;
  collectively(model.grid().comm(), [&] {
    for (const Load& load : model.loads().all()) {
      if (!load.patch || load.patch->depths.empty()) continue;
      const std::vector<double> now = surface_temperatures(load, model.grid(), 0, values.data()),
                                then = surface_temperatures(load, model.grid(), 0, warmer.data());
      for (std::size_t n = 0; n < now.size(); ++n) {
        if (std::abs(now[n] - extreme) > slack) continue;
        marks[load.patch->nodes[n]] += (then[n] - now[n]) / warming;
        ++count;
      }
    }
  });
  return all_sum(model.grid().comm(), count);
}

double stored_energy(const Storage& storage, const Grid& grid, Vec temperature)
{
  const ReadView values(temperature);
  std::vector<double> row(grid.owned().extent(0));
  double sum = 0;
  collectively(grid.comm(), [&] {
    grid.owned().for_rows([&](int j, int k) {
      storage.gained(j, k, values.data(), row.data());
      sum = std::accumulate(row.begin(), row.end(), sum);
    });
  });
  return all_sum(grid.comm(), sum);
}

}  // namespace

std::string Key::unit(const Grid& grid) const
{
  if (kind != Kind::heat_flow && kind != Kind::stored) return "K";
  const int extents = grid.coordinates() == Coordinates::spherical
                          ? 3
                          : grid.dimension() + int(grid.coordinates() == Coordinates::cylindrical);
  return std::string(kind == Kind::stored ? "J" : "W") + (extents == 1 ? "/m^2" : extents == 2 ? "/m" : "");
}

Handle<Vec> finite_temperature(const State& state, const Model& model)
{
  Handle<Vec> field = state.temperature();
  if (!model.geometry().has_voids()) return field;
  const double coldest = range_of(model.geometry(), field).low;
  for (const WriteView values(field); double& value : values)
    if (std::isnan(value)) value = coldest;
  return field;
}

std::vector<Key> keys_of(const Model& model)
{
  std::vector<Key> keys;
  for (const std::string& words : model.problem().sensitivity_keys) keys.push_back(read_key(words, model));
  for (const Key& key : keys) {
    if (!key.region) continue;
    double weight = 0;
    collectively(model.grid().comm(), [&, region = *key.region] {
      if (!model.problem().regions.at(region).is_void)
        weight = region_patch(model.geometry(), model.problem(), region).total_weight();
    });
    if (all_sum(model.grid().comm(), weight) <= 0)
      throw bad_input("-sensitivity: this case does not report ", key.text, ", because the region holds no solid");
  }
  return keys;
}

std::vector<double> measure_keys(const std::vector<Key>& keys, const Balance& balance, Vec temperature,
                                 const Storage* storage)
{
  const Model& model = balance.model();
  std::optional<Named<double>> probes, flows;
  std::optional<Named<Statistics>> regions;
  std::optional<Statistics> whole;
  const auto measure = [&](const Key& key) {
    if (key.kind == Kind::stored) return stored_energy(*storage, model.grid(), temperature);
    if (key.kind == Kind::probe) {
      if (!probes) probes = Probes(model.geometry(), model.problem()).read(temperature);
      return value_named(*probes, key);
    }
    if (key.kind == Kind::heat_flow) {
      if (!flows) flows = measure_heat_flows(balance, temperature, balance.time(), storage).each;
      return value_named(*flows, key);
    }
    if (key.region && !regions) regions = region_statistics(model, temperature);
    if (!key.region && !whole) whole = statistics_of(model, balance.time(), temperature);
    const Statistics& of = key.region ? value_named(regions.value(), key) : whole.value();
    return key.kind == Kind::min ? of.min : key.kind == Kind::max ? of.max : of.mean;
  };
  std::vector<double> values(keys.size());
  std::ranges::transform(keys, values.begin(), measure);
  return values;
}

Handle<Vec> gradient_of(const Key& key, const Balance& balance, Vec temperature)
{
  assert(key.kind != Kind::stored);
  const Model& model = balance.model();
  Handle<Vec> gradient = model.grid().create_vector();
  if (key.kind == Kind::probe) {
    add_to(gradient, value_named(Probes(model.geometry(), model.problem()).stencils(), key));
  } else if (key.kind == Kind::heat_flow) {
    const Handle<Vec> shares = model.grid().create_vector();
    add_to(shares, held_shares(key, model));
    apply_transposed_outflow(balance, temperature, shares, gradient);
    add_surface_heat(key, model, temperature, &LoadValues::slope, gradient);
  } else {
    fill_with_volumes(key, model, gradient);
    double total = key.is_extreme() ? mark_extreme(key, balance, temperature, gradient) : 0;
    if (key.is_extreme() && total == 0) fill_with_volumes(key, model, gradient);  // a thin region's mean stands in
    if (total == 0) check(VecSum(gradient, &total));
    check(VecScale(gradient, 1 / total));
  }
  return gradient;
}

void add_surface_heat(const Key& key, const Model& model, Vec temperature, std::vector<double> LoadValues::*part,
                      Vec sums)
{
  const ReadView values(temperature);
  const WriteView total(sums);
  collectively(model.grid().comm(), [&] {
    for (const Load& load : model.loads().all()) {
      if (key.kind != Kind::heat_flow || load.surface != key.name() || !load.patch) continue;
      const LoadValues each = evaluate_load(load, load.density.derivative(Variable::T), model.grid(), 0, values.data());
      for (std::size_t n = 0; n < load.patch->size(); ++n)
        total[load.patch->nodes[n]] += load.patch->weights[n] * (each.*part)[n];
    }
  });
}

Patch held_shares(const Key& key, const Model& model)
{
  Patch shares;
  for (const Holder& holder : model.held().holders())
    if (key.kind == Kind::heat_flow && holder.name == key.name())
      for (const auto& [slot, share] : holder.credits) shares.add(model.held().nodes()[slot], share);
  return shares;
}

}  // namespace calor
