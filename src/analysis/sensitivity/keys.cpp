#include "analysis/sensitivity/keys.hpp"

#include <cmath>
#include <numeric>

#include "figures/fields.hpp"
#include "figures/heat_flows.hpp"
#include "figures/sensors.hpp"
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
  if (parts[0] == "nodes" || parts[0] == "links") {
    key.kind = parts[0] == "nodes" ? Kind::node : Kind::link;
  } else if (parts[0] == "heat_flow") {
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

void add_patch(Vec vector, const Patch& patch)
{
  const WriteView values(vector);
  for (std::size_t n = 0; n < patch.size(); ++n) values[patch.nodes[n]] += patch.weights[n];
}

void add_sensor(const Model& model, int sensor, double factor, Vec gradient)
{
  add_to(WriteView(gradient).data(), model.sensors().weights(sensor), factor);
}

/// A probe, a node or a link as a formula of the sensors.
Expression formula_of(const Key& key, const Problem& problem)
{
  const auto place_in = [&](const auto& all) {
    return int(std::ranges::find(all, key.name(), [](const auto& one) { return one.name; }) - all.begin());
  };
  if (key.kind == Kind::probe) return Expression::of_sensor(int(problem.nodes.size()) + place_in(problem.probes));
  if (key.kind == Kind::node) return temperature_of_node(problem, place_in(problem.nodes));
  return flow_along(problem, problem.links[place_in(problem.links)]);
}

/// Adds to `gradient` what the sensors do to a sum over the entries of some loads. `weights(load)` gives its factors,
/// or none; `part` picks what is summed.
template <class Weights>
void add_through_sensors(const Balance& balance, Vec temperature, std::vector<double> SensorSlopes::*part,
                         Weights weights, Vec gradient)
{
  const Model& model = balance.model();
  if (model.terms().empty()) return;
  const ReadView values(temperature);
  std::vector<double> sums(model.sensors().count());
  collectively(model.grid().comm(), [&] {
    for (const Load& load : balance.all_loads()) {
      const std::vector<double> factors = load.patch ? weights(load) : std::vector<double>();
      for (const int sensor : factors.empty() ? std::vector<int>() : load.density.sensors()) {
        const SensorSlopes slopes = slopes_by_sensor(load, sensor, model.grid(), balance.instant(), values.data());
        sums[sensor] += std::inner_product(factors.begin(), factors.end(), (slopes.*part).begin(), 0.0);
      }
    }
  });
  all_reduce<double>(model.grid().comm(), sums, MPI_SUM);
  for (int sensor = 0; sensor < model.sensors().count(); ++sensor) add_sensor(model, sensor, sums[sensor], gradient);
}

/// The volumes that a key's statistic is taken over.
void fill_with_volumes(const Key& key, const Model& model, Vec weights)
{
  if (!key.region) return copy_to_vector(model.geometry().volumes(), weights);
  collectively(model.grid().comm(), [&, region = *key.region] {
    const bool is_held = model.problem().regions[region].temperature && !model.geometry().has_cuts();
    add_patch(weights, is_held ? inner_patch(model.geometry(), model.problem(), region)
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
  const auto is_extreme = [&](double value) { return std::abs(value - extreme) <= slack; };
  double count = 0;
  {
    const WriteView marks(weights);
    for (std::ptrdiff_t node = 0; node < marks.size(); ++node)
      count += marks[node] = marks[node] > 0 && is_extreme(values[node]);
  }
  if (key.region || !model.geometry().has_cuts()) return all_sum(model.grid().comm(), count);

  const auto surface_of = [&](const Load& load, const double* field) {
    return !load.patch || load.patch->depths.empty()
               ? std::vector<double>()
               : surface_temperatures(load, model.grid(), balance.instant(), field);
  };
  const double warming = relative_warming * (range.high - range.low + std::abs(extreme)) + least_warming;
  std::vector<double> warmer(values.begin(), values.end());
  for (double& value : warmer) value += warming;
  collectively(model.grid().comm(), [&] {
    const WriteView marks(weights);
    for (const Load& load : model.loads().fixed()) {
      const std::vector<double> now = surface_of(load, values.data()), then = surface_of(load, warmer.data());
      for (std::size_t n = 0; n < now.size(); ++n) {
        if (!is_extreme(now[n])) continue;
        marks[load.patch.value().nodes[n]] += (then[n] - now[n]) / warming;
        ++count;
      }
    }
  });
  const auto at_extreme = [&](const Load& load) {
    std::vector<double> marks = surface_of(load, values.data());
    std::ranges::transform(marks, marks.begin(), is_extreme);
    return marks;
  };
  add_through_sensors(balance, temperature, &SensorSlopes::surface, at_extreme, weights);
  return all_sum(model.grid().comm(), count);
}

double stored_energy(const Storage& storage, const Model& model, Vec temperature)
{
  const ReadView values(temperature);
  std::vector<double> heat;
  double sum = 0;
  collectively(model.grid().comm(), [&] {
    model.unknowns().for_sections([&](const Section& section) {
      heat.resize(section.length);
      storage.stored(section, values.data(), heat.data());
      sum = std::accumulate(heat.begin(), heat.end(), sum);
    });
  });
  return all_sum(model.grid().comm(), sum);
}

/// Hands the entries of tied nodes to their lumped nodes.
void fold_ties(const Model& model, Vec gradient)
{
  if (model.held().tied_to().empty()) return;
  const WriteView values(gradient);
  Sparse tied;
  for (const Tie& tie : model.held().ties()) tied.emplace_back(tie.node, std::exchange(values[tie.node], 0));
  model.fold({&tied});
  add_to(values.data(), tied);
}

}  // namespace

std::string Key::unit(const Grid& grid) const
{
  if (kind != Kind::heat_flow && kind != Kind::link && kind != Kind::stored) return "K";
  const int extents = grid.coordinates() == Coordinates::spherical
                          ? 3
                          : grid.dimension() + int(grid.coordinates() == Coordinates::cylindrical);
  return std::string(kind == Kind::stored ? "J" : "W") + (extents == 1 ? "/m^2" : extents == 2 ? "/m" : "");
}

Handle<Vec> finite_temperature(const State& state, const Model& model)
{
  Handle<Vec> field = state.temperature();
  if (!model.unknowns().is_plain()) {
    Handle<Vec> whole = model.create_state();
    std::ranges::copy(ReadView(field), WriteView(whole).data());
    copy_nodes(model, state.nodes(), field = std::move(whole));
  }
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
  std::optional<Named<double>> flows;
  std::optional<Readings> sensors;
  std::optional<Named<Statistics>> regions;
  std::optional<Statistics> whole;
  const auto measure = [&](const Key& key) {
    if (key.kind == Kind::stored) return stored_energy(*storage, model, temperature);
    if (key.reads_sensors()) {
      if (!sensors) sensors = read_sensors(balance, temperature);
      return value_named(key.kind == Kind::probe  ? sensors->probes
                         : key.kind == Kind::node ? sensors->nodes
                                                  : sensors->links,
                         key);
    }
    if (key.kind == Kind::heat_flow) {
      if (!flows) flows = measure_heat_flows(balance, temperature, storage).each;
      return value_named(*flows, key);
    }
    if (key.region && !regions) regions = region_statistics(model, temperature);
    if (!key.region && !whole) whole = statistics_of(balance, temperature);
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
  Handle<Vec> gradient = model.create_state();
  if (key.reads_sensors()) {
    const Expression formula = formula_of(key, model.problem());
    for (const int sensor : formula.sensors()) {
      double slope = 0;
      evaluate_slope(formula.derivative_by_sensor(sensor), {.when = balance.instant()}, &slope);
      add_sensor(model, sensor, slope, gradient);
    }
  } else if (key.kind == Kind::heat_flow) {
    const Handle<Vec> shares = model.create_state();
    add_patch(shares, held_shares(key, model));
    apply_transposed_outflow(balance, temperature, shares, gradient);
    add_surface_heat(key, balance, temperature, &LoadValues::slope, gradient);
    const auto areas = [&](const Load& load) {
      return load.surface == key.name() ? load.patch.value().weights : std::vector<double>();
    };
    add_through_sensors(balance, temperature, &SensorSlopes::heat, areas, gradient);
  } else {
    fill_with_volumes(key, model, gradient);
    double total = key.is_extreme() ? mark_extreme(key, balance, temperature, gradient) : 0;
    if (key.is_extreme() && total == 0) fill_with_volumes(key, model, gradient);  // a thin region's mean stands in
    if (total == 0) check(VecSum(gradient, &total));
    check(VecScale(gradient, 1 / total));
  }
  fold_ties(model, gradient);
  return gradient;
}

void add_surface_heat(const Key& key, const Balance& balance, Vec temperature, std::vector<double> LoadValues::*part,
                      Vec sums)
{
  const Model& model = balance.model();
  const ReadView values(temperature);
  const WriteView total(sums);
  collectively(model.grid().comm(), [&] {
    for (const Load& load : balance.all_loads()) {
      if (key.kind != Kind::heat_flow || load.surface != key.name() || !load.patch) continue;
      const LoadValues each =
          evaluate_load(load, load.density.derivative(Variable::T), model.grid(), balance.instant(), values.data());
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
