// Materials, faces and regions.
#include <algorithm>
#include <unordered_set>
#include <utility>

#include "input/options/read.hpp"

namespace calor::input {
namespace {

const Setting* any_material(const Options& options, const std::string& prefix)
{
  return options.any_of(prefix, {"conductivity", "conductivity_x", "conductivity_y", "conductivity_z", "density",
                                 "specific_heat", "diffusivity", "latent_heat", "melting_range"});
}

void read_melting(Options& options, const std::string& prefix, Material& material)
{
  material.latent_heat = options.real(prefix + "latent_heat").value_or(material.latent_heat);
  if (const Setting* setting = options.given(prefix + "melting_range")) {
    const std::vector<double> ends = options.numbers(setting->name);
    if (ends.size() != 2)
      throw setting->fault("needs 2 numbers, but has ", ends.size(), " (write decimals with a point, not a comma)");
    if (ends[0] >= ends[1]) throw setting->fault("must run from a lower to a higher temperature");
    material.melting_range = {ends[0], ends[1]};
    if (!prefix.empty() && !options.given(prefix + "latent_heat") && !options.given("latent_heat"))
      throw setting->fault("needs -", prefix, "latent_heat");
  }
  if (material.latent_heat > 0 && material.melting_range == Interval{})
    refuse(options.given(prefix + "latent_heat"), "needs -", prefix, "melting_range T0,T1");
}

/// `material` with what the options after `prefix` change in it.
Material read_material(Options& options, const std::string& prefix, Material material, int dimension)
{
  refuse_both(options.given(prefix + "diffusivity"),
              options.any_of(prefix, {"conductivity", "conductivity_x", "conductivity_y", "conductivity_z", "density",
                                      "specific_heat"}),
              "it sets the conductivity, the density and the specific heat");
  if (const auto all_axes = options.formula(prefix + "conductivity")) material.conductivity.fill(*all_axes);
  material.density = options.formula(prefix + "density").value_or(material.density);
  material.specific_heat = options.formula(prefix + "specific_heat").value_or(material.specific_heat);
  if (const auto diffusivity = options.formula(prefix + "diffusivity")) {
    material.conductivity.fill(*diffusivity);
    material.density = material.specific_heat = Expression(1).labelled(diffusivity->label(), Range::positive);
  }
  for (int axis = 0; axis < 3; ++axis) {
    const std::string name = prefix + "conductivity_" + "xyz"[axis];
    if (axis >= dimension) refuse(options.given(name), "is for an axis that the ", dimension, "D grid lacks");
    material.conductivity[axis] = options.formula(name).value_or(material.conductivity[axis < dimension ? axis : 0]);
  }
  read_melting(options, prefix, material);
  return material;
}

/// Convection and radiation.
Surface read_exchange(Options& options, const std::string& prefix)
{
  const Setting *exchange = options.any_of(prefix, {"htc", "emissivity"}), *ambient = options.given(prefix + "ambient");
  const bool shadows_all = prefix.starts_with("bc_") && options.any_of("bc_all_", {"htc", "emissivity", "ambient"});
  const char* const note =
      shadows_all && prefix != "bc_all_" ? " (-bc_all_ is only for faces with no option of their own)" : "";
  if (!ambient) refuse(exchange, "needs -", prefix, "ambient", note);
  if (!exchange) refuse(ambient, "needs -", prefix, "htc or -", prefix, "emissivity", note);
  return {.flux = {},
          .htc = options.formula(prefix + "htc"),
          .ambient = options.formula(prefix + "ambient"),
          .emissivity = options.formula(prefix + "emissivity")};
}

const Setting* any_condition(const Options& options, const std::string& prefix)
{
  return options.any_of(prefix, {"temperature", "flux", "htc", "emissivity", "ambient"});
}

Face read_face(Options& options, const std::string& prefix)
{
  refuse_both(options.given(prefix + "temperature"), options.any_of(prefix, {"flux", "htc", "emissivity", "ambient"}),
              "a held face takes no other condition");
  Face face{read_exchange(options, prefix), options.formula(prefix + "temperature")};
  face.flux = options.formula(prefix + "flux");
  return face;
}

/// Why a face can have no condition; empty if it can.
std::string absence_of(int face, const GridSettings& grid)
{
  if (face / 2 >= grid.dimension) return text("the grid is ", grid.dimension, "D");
  if (grid.periodic[face / 2]) return "its axis is periodic";
  if (face == 0 && grid.coordinates != Coordinates::cartesian && grid.domain[0].low == 0) return "it lies at r = 0";
  return "";
}

void read_faces(Options& options, Problem& problem)
{
  const Setting* all = any_condition(options, "bc_all_");
  const Face common = all ? read_face(options, "bc_all_") : Face{{}, problem.exact};
  bool common_used = false;
  for (int face = 0; face < 6; ++face) {
    const std::string prefix = text("bc_", face_names[face], "_"), absence = absence_of(face, problem.grid);
    const Setting* own = any_condition(options, prefix);
    if (!absence.empty()) {
      refuse(own, "is for a face that does not exist: ", absence);
      continue;
    }
    problem.faces[face] = own ? read_face(options, prefix) : common;
    common_used = common_used || !own;
  }
  if (all && !common_used) options.warnings.push_back(all->label() + " has no effect: no face is left for it");
}

std::vector<std::string> read_region_names(const Options& options)
{
  const Setting* list = options.given("regions");
  std::vector<std::string> names = list ? items_of(*list, list->value) : std::vector<std::string>{};
  if (names.size() == 1 && !options.any_of("region_" + names[0], {"_box", "_where"})) {  // parted by spaces alone
    const std::string spaced = std::exchange(names, {})[0];
    for (const std::string_view name : split(spaced, ' '))
      if (!name.empty()) names.emplace_back(name);
  }
  std::unordered_set<std::string> keys;
  for (const std::string& name : names) {
    if (!keys.insert(key_of(name)).second) refuse(list, "lists ", excerpt(name), " twice");
    if (std::ranges::count(face_names, lower(name))) refuse(list, "lists ", name, ", which is the name of a face");
  }
  for (const Setting& setting : options.settings()) {
    const std::string& name = setting.meaning.subject;
    if (!key_of(setting.name).starts_with("region_") || keys.contains(key_of(name))) continue;
    throw setting.fault("is for the region ", name, ", which -regions does not list",
                        names.empty() ? "" : "; the nearest there is " + nearest(name, names));
  }
  return names;
}

/// What a region may have, given its shape.
void check_shape(const Options& options, const std::string& prefix, const Region& region, const GridSettings& grid)
{
  int flat_axes = 0;
  for (int axis = 0; region.box && axis < grid.dimension; ++axis)
    flat_axes += int((*region.box)[axis].low == (*region.box)[axis].high);
  const Setting* flux = options.given(prefix + "flux");
  if (flat_axes != 1) refuse(flux, "needs a box that is flat along exactly one axis; use _source or _power");
  if (flat_axes == 0) return;
  const Setting* box = options.given(prefix + "box");
  refuse_both(options.given(prefix + "source"), box, "a flat box has no volume; use _flux or _power");
  refuse_both(options.given(prefix + "void"), box, "a flat box has no volume");
  refuse_both(any_material(options, prefix), box, "a flat box has no volume");
  if (grid.coordinates != Coordinates::cartesian && (*region.box)[0].high == 0)
    refuse_both(flux, box, "there is no area at r = 0; use _power");
}

Region read_region(Options& options, const std::string& name, const Problem& problem)
{
  const std::string prefix = "region_" + name + "_";
  Region region{.name = name,
                .box = {},
                .where = options.formula(prefix + "where"),
                .material = problem.material,
                .has_own_material = any_material(options, prefix) != nullptr,
                .source = options.formula(prefix + "source"),
                .flux = options.formula(prefix + "flux"),
                .power = options.formula(prefix + "power"),
                .temperature = options.formula(prefix + "temperature"),
                .is_void = options.given(prefix + "void") != nullptr,
                .exposed = {}};
  if (const Setting* box = options.given(prefix + "box")) region.box = read_box(options, *box, problem.grid);
  if (!region.box && !region.where)
    refuse(options.given("regions"), "lists ", name, ", which has no shape: give -", prefix, "box or -", prefix,
           "where");

  const Setting *heat = options.any_of(prefix, {"source", "flux", "power"}),
                *held = options.given(prefix + "temperature");
  for (const Setting* solid : {heat, held, any_material(options, prefix)})
    refuse_both(solid, options.given(prefix + "void"), "a void has no solid");
  refuse_both(heat, held, "heat does not change a held temperature");
  if (!region.is_void)
    refuse(options.any_of(prefix, {"htc", "emissivity", "ambient"}), "needs -", prefix,
           "void: it acts on the surfaces that a void exposes");
  check_shape(options, prefix, region, problem.grid);

  if (region.has_own_material)
    region.material = read_material(options, prefix, problem.material, problem.grid.dimension);
  if (region.is_void) region.exposed = read_exchange(options, prefix);
  return region;
}

/// Formulas that vary are checked where they are evaluated.
void check_absolute_zero(const Problem& problem)
{
  bool radiates = false;
  std::vector<const std::optional<Expression>*> temperatures{&problem.initial};
  const auto note = [&](const Surface& surface, const std::optional<Expression>& held) {
    radiates = radiates || (surface.emissivity && !surface.emissivity->is_zero());
    temperatures.insert(temperatures.end(), {&surface.ambient, &held});
  };
  for (const Face& face : problem.faces) note(face, face.temperature);
  for (const Region& region : problem.regions) note(region.exposed, region.temperature);
  if (!radiates) return;
  for (const auto* given : temperatures) {
    const Expression temperature = given->value_or(0);
    if (temperature.is_constant() && temperature() < -problem.kelvin_offset)
      throw bad_input(temperature.label(), " is ", temperature(), problem.kelvin_offset > 0 ? " C" : " K",
                      ", below absolute zero, in a case with radiation",
                      problem.kelvin_offset > 0 ? "" : "; for Celsius, give -temperature_unit C");
  }
}

}  // namespace

void read_physics(Options& options, Problem& problem)
{
  problem.kelvin_offset = options.choice("temperature_unit") == 1 ? 273.15 : 0;
  problem.material = read_material(options, "", {}, problem.grid.dimension);
  problem.source = options.formula("source").value();
  problem.exact = options.formula("exact");
  problem.derive_source = problem.exact && !options.given("source");
  problem.initial = options.formula("initial");
  if (!problem.initial && problem.analysis == Analysis::transient) problem.initial = problem.exact;
  read_faces(options, problem);
  for (const std::string& name : read_region_names(options))
    problem.regions.push_back(read_region(options, name, problem));

  const auto has_latent_heat = [](const Setting& setting) { return setting.is("latent_heat"); };
  if (std::ranges::none_of(options.settings(), has_latent_heat))
    refuse(options.given("melting_range"), "needs -latent_heat");
  check_absolute_zero(problem);
}

}  // namespace calor::input
