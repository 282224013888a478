#include "operator/model.hpp"

#include "formula/map.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// The part of space in which this rank evaluates formulas: its nodes and the cells around them.
Bounds local_bounds(const Grid& grid)
{
  Bounds bounds;
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    const int low = grid.owned().low[axis], high = std::min(grid.owned().high[axis], line.cells());
    const auto width = [&](int cell) { return line.has_cell(cell) ? line.widths[line.wrap(cell)] : 0; };
    bounds[axis] = {line.edge(low), line.edge(high)};
    for (int n = 0; n < Geometry::looks_beyond; ++n)
      bounds[axis] = {bounds[axis].low - width(low - 1 - n), bounds[axis].high + width(high + n)};
  }
  bounds[0].low += grid.shear(bounds[1].low);
  bounds[0].high += grid.shear(bounds[1].high);
  return bounds;
}

/// Whether `part` is the same in each region of two problems.
template <class Part>
bool regions_agree(const Problem& a, const Problem& b, Part part)
{
  return std::ranges::equal(a.regions, b.regions, {}, part, part);
}

bool materials_agree(const Problem& a, const Problem& b)
{
  return a.material == b.material &&
         regions_agree(a, b, [](const Region& one) { return std::tie(one.material, one.contact_resistance); });
}

bool shapes_agree(const Problem& a, const Problem& b)
{
  return regions_agree(a, b,
                       [](const Region& one) {
                         return std::tuple(one.box, one.where, one.triangles, one.outside, one.is_void,
                                           one.temperature.has_value(), one.contact_resistance.has_value());
                       }) &&
         (!a.grid.voxels || materials_agree(a, b));  // a voxel that does not conduct is a void
}

bool held_values_agree(const Problem& a, const Problem& b)
{
  return (a.grid.voxels || std::ranges::equal(a.faces, b.faces, {}, &Face::temperature, &Face::temperature)) &&
         regions_agree(a, b, &Region::temperature);
}

bool loads_agree(const Problem& a, const Problem& b)
{
  const auto laws = [](const Surface& one) { return std::tie(one.flux, one.htc, one.ambient, one.emissivity); };
  return a.source == b.source && a.derive_source == b.derive_source && a.exact == b.exact &&
         std::ranges::equal(a.faces, b.faces, {}, laws, laws) && regions_agree(a, b, [&](const Region& one) {
           return std::tuple_cat(std::tie(one.source, one.flux, one.power), laws(one.exposed));
         });
}

}  // namespace

Model::Model(const Grid& grid, const Problem& problem, const Model* earlier) : problem_(problem)
{
  assert(!earlier || &earlier->grid() == &grid);
  const LogEvent event("CalorDiscretise");
  const bool same_shapes = earlier && shapes_agree(problem, earlier->problem_);
  collectively(grid.comm(), [&] {
    for (const auto& map : problem.maps) map->load(local_bounds(grid));
  });
  geometry_ = same_shapes ? earlier->geometry_ : std::make_shared<Geometry>(grid, problem);
  if (!on_any_rank(grid.comm(), geometry_->volumes().distinct_rows() > 1)) throw bad_input("the voids leave no solid");

  const bool same_materials = same_shapes && materials_agree(problem, earlier->problem_);
  const bool same_held = same_shapes && held_values_agree(problem, earlier->problem_);
  // Surfaces between the nodes and a manufactured source bring materials and held values into the loads.
  const bool same_loads = same_shapes && loads_agree(problem, earlier->problem_) &&
                          ((same_materials && same_held && !problem.grid.voxels) ||
                           !(geometry_->has_offset_surfaces() || problem.derive_source));
  regions_ = same_held && same_loads ? earlier->regions_ : place_regions(*geometry_, problem);
  if (!earlier) warn_of_misfits(*geometry_, problem, regions_);
  collectively(grid.comm(), [&] {
    conduction_ = same_materials ? earlier->conduction_ : std::make_shared<Conduction>(*geometry_, problem);
    held_ = same_held ? earlier->held_ : std::make_shared<Held>(*geometry_, problem, regions_.patches);
    loads_ = same_loads ? earlier->loads_ : std::make_shared<Loads>(*geometry_, problem, regions_);
    free_ = same_held ? earlier->free_ : held_->free_mask();
  });
  regions_.patches.clear();
  free_with_halo_ = same_held ? earlier->free_with_halo_ : free_.with_halo(grid.partition(), grid.reach());
}

}  // namespace calor
