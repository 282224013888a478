#include "operator/load.hpp"

#include "geometry/region_patches.hpp"
#include "geometry/surfaces.hpp"

namespace calor {
namespace {

constexpr double stefan_boltzmann = 5.670374419e-8;

Load source_on(std::optional<Patch> patch, const Expression& density)
{
  return {"", std::move(patch), density, {}, {}};
}

Load surface_load(const std::string& name, const Surface& surface, double kelvin_offset)
{
  const Expression temperature = Expression::of(Variable::T), ambient = surface.ambient.value_or(0.0);
  Load result{name, {}, surface.flux.value_or(0.0), {}, surface.ambient, surface.flux, surface.emissivity.has_value()};
  result.node = surface.node;
  Expression& exchange = result.exchange.emplace(0.0);
  if (surface.htc) {
    exchange = *surface.htc * (ambient - temperature);
    result.factors.push_back(*surface.htc);
  }
  if (surface.emissivity) {
    // Factored, so that a small difference of large temperatures keeps its digits.
    const Expression outer = ambient + kelvin_offset, inner = temperature + kelvin_offset;
    exchange = exchange + *surface.emissivity * stefan_boltzmann * (outer * outer + inner * inner) * (outer + inner) *
                              (ambient - temperature);
    result.factors.insert(
        result.factors.end(),
        {*surface.emissivity, outer.labelled(ambient.label() + ", in kelvin,", Range::non_negative),
         (inner + absolute_zero_slack)
             .labelled(text("radiating surface ", name, " is below absolute zero: its temperature in kelvin"),
                       Range::non_negative)});
  }
  result.density = result.density + exchange;
  return result;
}

std::vector<Load> background_sources(const Geometry& geometry, const Problem& problem)
{
  std::vector<Load> loads;
  if (problem.derive_source && std::ranges::any_of(problem.regions, &Region::has_own_material)) {
    const std::vector<const Material*> materials = materials_of(problem);
    for (int material = 0; material < geometry.material_count(); ++material)
      if (materials[material])
        loads.push_back(
            source_on(material_patch(geometry, material), manufactured_source(problem, *materials[material])));
    return loads;
  }
  const Expression source = problem.derive_source ? manufactured_source(problem, problem.material) : problem.source;
  if (!source.is_zero()) loads.push_back(source_on(std::nullopt, source));
  return loads;
}

/// A held surface on which no node lies draws on the nodes beside it.
void add_held_surfaces(const Geometry& geometry, const Problem& problem, std::vector<Load>& loads)
{
  const auto add = [&](const std::string& name, const Expression& held, std::optional<int> node, Patch patch) {
    loads.push_back({.surface = name,
                     .patch = std::move(patch),
                     .density = held - Expression::of(Variable::T),
                     .factors = {},
                     .ambient = held,
                     .is_held = true,
                     .node = node});
  };
  for (int face = 0; !geometry.has_nodes_on_faces() && face < 2 * geometry.grid().dimension(); ++face)
    if (const Surface& side = problem.faces[face]; side.temperature)
      add(face_names[face], *side.temperature, side.node, face_patch(geometry, face));
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    if (region.temperature && geometry.has_cuts())
      add(region.name, *region.temperature, {}, held_surface_patch(geometry, n));
    if (const Surface& walls = region.exposed; walls.temperature && geometry.has_offset_surfaces())
      add(region.name, *walls.temperature, walls.node, split_walls(geometry, n).between_nodes);
  }
}

}  // namespace

std::vector<Load> list_loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions)
{
  std::vector<Load> loads = background_sources(geometry, problem);
  const auto add = [&](Load one, const std::function<Patch(const Box&)>& patch_in) {
    for (const Box& corners : pieces_for(one.density, geometry, !problem.maps.empty())) {
      one.patch.emplace(patch_in(corners)).side = side_of(corners);
      loads.push_back(one);
    }
  };
  for (int face = 0; face < 2 * geometry.grid().dimension(); ++face)
    if (problem.faces[face].has_load())
      add(surface_load(face_names[face], problem.faces[face], problem.kelvin_offset),
          [&](const Box& corners) { return face_patch(geometry, face, 0, corners); });
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    const std::size_t first = loads.size();
    for (const std::optional<Expression>& density : {region.source, region.flux})
      if (density)
        add(source_on({}, *density), [&](const Box& corners) {
          return corners == all_corners ? regions.patches[n] : region_patch(geometry, problem, n, corners);
        });
    if (region.power) loads.push_back(source_on(regions.patches[n], *region.power / regions.patch_weights[n]));
    if (region.is_void && region.exposed.has_load())
      loads.emplace_back(surface_load(region.name, region.exposed, problem.kelvin_offset)).patch =
          geometry.exposed_patch(n);
    for (std::size_t load = first; load < loads.size(); ++load) loads[load].region = int(n);
  }
  add_held_surfaces(geometry, problem, loads);

  std::shared_ptr<const Resistances> resistances;
  for (Load& load : loads) {
    // Decided from the case, so that all ranks agree.
    if (load.surface.empty() || !geometry.has_offset_surfaces()) continue;
    if (!resistances) resistances = std::make_shared<Resistances>(problem);
    load.resistances = resistances;
  }
  return loads;
}

bool Load::depends_on(Variable variable) const
{
  return density.depends_on(variable) || (resistances && resistances->variables() & only(variable));
}

bool Load::is_affine() const
{
  return density.is_affine_in(Variable::T) && !(resistances && resistances->variables() & only(Variable::T));
}

}  // namespace calor
