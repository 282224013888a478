// Materials, faces and regions.
#include <algorithm>
#include <unordered_set>
#include <utility>

#include "input/options/read.hpp"
#include "problem/formulas.hpp"

namespace calor::input {
namespace {

const Setting* any_conductivity(const Options& options, const std::string& prefix)
{
  return options.any_of(prefix + "conductivity", {"", "_x", "_y", "_z", "_xy", "_xz", "_yz"});
}

const Setting* any_material(const Options& options, const std::string& prefix)
{
  const Setting* conductivity = any_conductivity(options, prefix);
  return conductivity
             ? conductivity
             : options.any_of(prefix, {"density", "specific_heat", "diffusivity", "latent_heat", "melting_range"});
}

/// By Sylvester's criterion. A tensor that varies is checked where it is evaluated.
void check_definite(const Material& material, const Setting* blamed)
{
  const auto is_constant = [](const Expression& component) { return component.is_constant(); };
  if (!std::ranges::all_of(material.conductivity, is_constant) ||
      !std::ranges::all_of(material.cross_conductivity, is_constant))
    return;
  std::array<double, 3> scaled{};  // xy, xz and yz of the tensor with a unit diagonal
  for (int n = 0; n < 3; ++n)
    if (const double cross = material.cross_conductivity[n](); cross != 0)
      scaled[n] = cross / std::sqrt(material.conductivity[n / 2]()) / std::sqrt(material.conductivity[n ? 2 : 1]());
  const auto [a, b, c] = scaled;
  if (std::abs(a) < 1 && 1 + 2 * a * b * c - a * a - b * b - c * c > 1e-14) return;
  const auto largest = std::ranges::max_element(scaled, {}, [](double share) { return std::abs(share); });
  const std::string& cross = material.cross_conductivity[largest - scaled.begin()].label();
  throw bad_input(cross, " is too large beside the conductivities along the axes",
                  blamed && blamed->label() != cross ? " with " + blamed->label() : "",
                  ": the tensor is not positive definite");
}

void read_conductivity(Options& options, const std::string& prefix, const GridSettings& grid, Material& material)
{
  const Range range = grid.voxels ? Range::non_negative : Range::positive;
  const std::string name = prefix + "conductivity";
  if (const auto isotropic =
          options.formula(options.given(prefix + "diffusivity") ? prefix + "diffusivity" : name, range)) {
    material.conductivity.fill(*isotropic);
    material.cross_conductivity = {};
  }
  const auto read = [&](const std::string& axes, Range allowed, Expression& component) {
    if (axes.back() - 'x' >= grid.dimension)
      refuse(options.given(name + "_" + axes), "is for an axis that the ", grid.dimension, "D grid lacks");
    if (const auto given = options.formula(name + "_" + axes, allowed)) component = *given;
  };
  for (int axis = 0; axis < 3; ++axis) {
    read({"xyz"[axis]}, range, material.conductivity[axis]);
    if (axis >= grid.dimension) material.conductivity[axis] = material.conductivity[0];
    read({"xxy"[axis], "yzz"[axis]}, Range::any, material.cross_conductivity[axis]);
  }
  check_definite(material, any_conductivity(options, prefix));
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
Material read_material(Options& options, const std::string& prefix, Material material, const GridSettings& grid)
{
  const Setting* diffusivity = options.given(prefix + "diffusivity");
  for (const Setting* other : {any_conductivity(options, prefix), options.any_of(prefix, {"density", "specific_heat"})})
    refuse_both(diffusivity, other, "it sets the conductivity, the density and the specific heat");
  read_conductivity(options, prefix, grid, material);
  material.density = options.formula(prefix + "density").value_or(material.density);
  material.specific_heat = options.formula(prefix + "specific_heat").value_or(material.specific_heat);
  if (diffusivity)
    material.density = material.specific_heat = Expression(1).labelled(diffusivity->label(), Range::positive);
  read_melting(options, prefix, material);
  return material;
}

/// Convection and radiation, or else a tie that gives the surface a node's temperature.
Surface read_exchange(Options& options, const std::string& prefix, const Problem& problem)
{
  const Setting *exchange = options.any_of(prefix, {"htc", "emissivity"}), *ambient = options.given(prefix + "ambient");
  const Setting* tie = options.given(prefix + "node");
  const bool shadows_all =
      prefix.starts_with("bc_") && options.any_of("bc_all_", {"htc", "emissivity", "ambient", "node"});
  const char* const note =
      shadows_all && prefix != "bc_all_" ? " (-bc_all_ is only for faces with no option of their own)" : "";
  refuse_both(tie, ambient, "the node is the ambient");
  if (!ambient && !tie) refuse(exchange, "needs -", prefix, "ambient or -", prefix, "node", note);
  if (!exchange) refuse(ambient, "needs -", prefix, "htc or -", prefix, "emissivity", note);
  Surface surface{.htc = options.formula(prefix + "htc"),
                  .ambient = options.formula(prefix + "ambient"),
                  .emissivity = options.formula(prefix + "emissivity")};
  if (!tie) return surface;
  if (!exchange)
    refuse_both(options.given(prefix + "flux"), tie, "the surface has the node's temperature; give the node a power");
  const int node = read_node_name(options, *tie, tie->value);
  (exchange ? surface.ambient : surface.temperature) = temperature_of_node(problem, node);
  if (!problem.nodes[node].temperature) surface.node = node;
  return surface;
}

const Setting* any_condition(const Options& options, const std::string& prefix)
{
  return options.any_of(prefix, {"temperature", "flux", "htc", "emissivity", "ambient", "node"});
}

Surface read_face(Options& options, const std::string& prefix, const Problem& problem)
{
  refuse_both(options.given(prefix + "temperature"),
              options.any_of(prefix, {"flux", "htc", "emissivity", "ambient", "node"}),
              "a held face takes no other condition");
  Surface face = read_exchange(options, prefix, problem);
  if (!face.temperature) face.temperature = options.formula(prefix + "temperature");
  face.flux = options.formula(prefix + "flux");
  return face;
}

void read_faces(Options& options, Problem& problem)
{
  const Setting* all = any_condition(options, "bc_all_");
  const Surface common = all ? read_face(options, "bc_all_", problem) : Surface{.temperature = problem.exact};
  bool common_used = false;
  for (int face = 0; face < 6; ++face) {
    const std::string prefix = text("bc_", face_names[face], "_"), absence = absence_of(face, problem.grid);
    const Setting* own = any_condition(options, prefix);
    if (!absence.empty()) {
      refuse(own, "is for a face that does not exist: ", absence);
      continue;
    }
    problem.faces[face] = own ? read_face(options, prefix, problem) : common;
    common_used = common_used || !own;
  }
  if (all && !common_used) options.warnings.push_back(all->label() + " has no effect: no face is left for it");
}

std::vector<std::string> read_region_names(const Options& options)
{
  const Setting* list = options.given("regions");
  std::vector<std::string> names = list ? items_of(*list, list->value) : std::vector<std::string>{};
  if (names.size() == 1 &&
      !options.any_of("region_" + names[0], {"_box", "_where", "_stl"})) {  // parted by spaces alone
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
  if (flat_axes != 1 && !region.is_void)
    refuse(flux, "needs a box that is flat along exactly one axis, or a void; use _source or _power");
  if (flat_axes == 0) return;
  const Setting* box = options.given(prefix + "box");
  refuse_both(options.given(prefix + "source"), box, "a flat box has no volume; use _flux or _power");
  refuse_both(options.any_of(prefix, {"void", "outside", "initial"}), box, "a flat box has no volume");
  refuse_both(any_material(options, prefix), box, "a flat box has no volume");
  if (grid.coordinates != Coordinates::cartesian && (*region.box)[0].high == 0)
    refuse_both(flux, box, "there is no area at r = 0; use _power");

  const Setting* contact = options.given(prefix + "contact_resistance");
  if (flat_axes > 1) refuse_both(contact, box, "a contact needs a volume, or a box that is flat along one axis alone");
  refuse_both(contact, options.any_of(prefix, {"flux", "power", "temperature"}),
              "the plane has two temperatures; put the heat in a thin box on one side");
  for (int axis = 0; axis < grid.dimension; ++axis)
    if (const auto [low, high] = (*region.box)[axis];
        !grid.periodic[axis] && (high == grid.domain[axis].low || low == grid.domain[axis].high))
      refuse_both(contact, box, "a face of the domain has solid on one side only; give it an _htc of 1/R");
}

Region read_region(Options& options, const std::string& name, const Problem& problem)
{
  const std::string prefix = "region_" + name + "_";
  Region region{.name = name,
                .box = {},
                .where = {},
                .material = problem.material,
                .has_own_material = any_material(options, prefix) != nullptr,
                .source = options.formula(prefix + "source"),
                .flux = options.formula(prefix + "flux"),
                .power = options.formula(prefix + "power"),
                .temperature = options.formula(prefix + "temperature"),
                .is_void = options.given(prefix + "void") != nullptr,
                .exposed = {},
                .contact_resistance = options.formula(prefix + "contact_resistance"),
                .initial = options.formula(prefix + "initial")};
  read_shape(options, prefix, problem.grid, region);

  const Setting *heat = options.any_of(prefix, {"source", "flux", "power"}),
                *held = options.given(prefix + "temperature");
  for (const Setting* solid : {options.any_of(prefix, {"source", "power", "contact_resistance", "initial"}), held,
                               any_material(options, prefix)})
    refuse_both(solid, options.given(prefix + "void"), "a void has no solid");
  refuse_both(heat, held, "heat does not change a held temperature");
  refuse_both(options.given(prefix + "initial"), held, "a held region starts as it is held");
  if (!region.is_void)
    refuse(options.any_of(prefix, {"htc", "emissivity", "ambient", "node"}), "needs -", prefix,
           "void: it acts on the surfaces that a void exposes");
  check_shape(options, prefix, region, problem.grid);

  if (region.has_own_material) region.material = read_material(options, prefix, problem.material, problem.grid);
  if (region.is_void) {
    region.exposed = read_exchange(options, prefix, problem);
    region.exposed.flux = std::exchange(region.flux, {});
  }
  return region;
}

/// Formulas that vary are checked where they are evaluated.
void check_absolute_zero(const Problem& problem)
{
  if (std::ranges::all_of(formulas_of(problem, emissivity_role), &Expression::is_zero)) return;
  for (const Expression& temperature : formulas_of(problem, temperature_roles)) {
    if (temperature.is_constant() && temperature() < -problem.kelvin_offset)
      throw bad_input(temperature.label(), " is ", temperature(), problem.kelvin_offset > 0 ? " C" : " K",
                      ", below absolute zero, in a case with radiation",
                      problem.kelvin_offset > 0 ? "" : "; for Celsius, give -temperature_unit C");
  }
}

}  // namespace

std::string absence_of(int face, const GridSettings& grid)
{
  if (face / 2 >= grid.dimension) return text("the grid is ", grid.dimension, "D");
  if (grid.periodic[face / 2]) return "its axis is periodic";
  if (face == 0 && grid.coordinates != Coordinates::cartesian && grid.domain[0].low == 0) return "it lies at r = 0";
  return "";
}

void read_physics(Options& options, Problem& problem)
{
  problem.kelvin_offset = options.choice("temperature_unit") == 1 ? 273.15 : 0;
  problem.material = read_material(options, "", {}, problem.grid);
  problem.source = options.formula("source").value();
  problem.exact = options.formula("exact");
  problem.derive_source = problem.exact && !options.given("source");
  problem.initial = options.formula("initial");
  if (!problem.initial && problem.analysis == Analysis::transient) problem.initial = problem.exact;
  read_network(options, problem);
  read_faces(options, problem);
  for (const std::string& name : read_region_names(options))
    problem.regions.push_back(read_region(options, name, problem));

  const auto has_latent_heat = [](const Setting& setting) { return setting.is("latent_heat"); };
  if (std::ranges::none_of(options.settings(), has_latent_heat))
    refuse(options.given("melting_range"), "needs -latent_heat");
  check_absolute_zero(problem);
}

}  // namespace calor::input
