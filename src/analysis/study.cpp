#include "analysis/study.hpp"

#include "analysis/transient/initial.hpp"
#include "figures/fields.hpp"
#include "figures/heat_flux.hpp"
#include "geometry/extents.hpp"

namespace calor {
namespace {

void measure_shapes(const Model& model, Result& result)
{
  const Problem& problem = model.problem();
  const Geometry& geometry = model.geometry();
  const std::vector<RegionSize> sizes = measure_regions(geometry, problem);
  for (std::size_t n = 0; n < sizes.size(); ++n) {
    result.figures.push_back({{"regions", problem.regions[n].name, "volume"}, sizes[n].volume, "m^3"});
    result.figures.push_back({{"regions", problem.regions[n].name, "area"}, sizes[n].area, "m^2"});
  }
  if (!problem.output.keeps_fields || !geometry.has_nodes_on_faces()) return;  // the temperature then shows the voids
  if (geometry.has_voids()) result.fields.push_back({"/solid_fraction", "", true, solid_fractions(geometry)});
  if (geometry.has_cuts()) result.fields.push_back({"/region_fraction", "", true, label_fractions(geometry)});
}

}  // namespace

void Study::measure(Result& result) const
{
  result.readings = readings();
  Vec values = field();
  result.temperature = statistics_of(balance_, values);
  result.regions = region_statistics(model_, values);
  measure_shapes(model_, result);
  if (problem().exact) result.error = error_norms(model_.geometry(), *problem().exact, time(), values);
}

Handle<Vec> Study::temperature() const { return with_voids_blank(model_.geometry(), field()); }

Named<double> Study::nodes() const
{
  return problem().nodes.empty() ? Named<double>() : read_sensors(balance_, field()).nodes;
}

void Study::copy_restart(const Restart& restart, Vec state) const
{
  calor::copy_restart(model_.geometry(), restart.temperature, state);
  start_nodes(model_, restart.clock ? restart.clock->time : 0, state);
  copy_nodes(model_, restart.nodes, state);
}

Handle<Vec> Study::exact() const
{
  if (!problem().exact) return {};
  Handle<Vec> values = grid().create_vector();
  evaluate_field(model_.geometry(), *problem().exact, time(), values);
  return model_.geometry().has_voids() ? with_voids_blank(model_.geometry(), values) : std::move(values);
}

Handle<Vec> Study::heat_flux(int axis) const { return heat_flux_along(axis, balance_, field()); }

std::vector<int> Study::cell_regions() const
{
  std::vector<int> numbers = large_vector<int>(grid().owned_cells().size());
  grid().owned_cells().for_each(
      [&](const Index& cell) { numbers.push_back(model_.geometry().labels().at(cell) - background_material); });
  return numbers;
}

void Study::check_absolute_zero(Vec field, const char* what) const
{
  if (!model_.loads().radiates()) return;
  const double coldest = range_of(model_, field).low;
  if (coldest + problem().kelvin_offset < -absolute_zero_slack)
    throw bad_input(what, " reaches ", coldest, ", which is below absolute zero, and the model radiates",
                    problem().kelvin_offset == 0 ? "; for degrees Celsius, add -temperature_unit C" : "");
}

}  // namespace calor
