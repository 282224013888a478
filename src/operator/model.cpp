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
    bounds[axis] = {line.coordinates[low] - (line.has_cell(low - 1) ? line.widths[line.wrap(low - 1)] : 0),
                    line.coordinates[high]};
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

bool shapes_agree(const Problem& a, const Problem& b)
{
  return regions_agree(a, b, [](const Region& one) {
    return std::tuple(one.box, one.where, one.triangles, one.outside, one.is_void, one.has_own_material);
  });
}

bool materials_agree(const Problem& a, const Problem& b)
{
  return a.material == b.material &&
         regions_agree(a, b, [](const Region& one) { return std::tie(one.material, one.contact_resistance); });
}

bool held_values_agree(const Problem& a, const Problem& b)
{
  return std::ranges::equal(a.faces, b.faces, {}, &Face::temperature, &Face::temperature) &&
         regions_agree(a, b, &Region::temperature);
}

}  // namespace

Model::Model(const Grid& grid, const Problem& problem, const Model* earlier) : problem_(problem)
{
  assert(!earlier || &earlier->grid() == &grid);
  const LogEvent event("CalorDiscretise");
  const bool same_shapes = earlier && shapes_agree(problem, earlier->problem_);
  collectively(grid.comm(), [&] {
    for (const auto& map : problem.maps)
      if (!earlier || !std::ranges::count(earlier->problem_.maps, map)) map->load(local_bounds(grid));
    geometry_ = same_shapes ? earlier->geometry_ : std::make_shared<Geometry>(grid, problem);
  });
  if (!on_any_rank(grid.comm(), geometry_->volumes().distinct_rows() > 1)) throw bad_input("the voids leave no solid");
  regions_ = place_regions(*geometry_, problem);
  if (!earlier) warn_of_misfits(*geometry_, problem, regions_);

  const bool same_held = same_shapes && held_values_agree(problem, earlier->problem_);
  collectively(grid.comm(), [&] {
    conduction_ = same_shapes && materials_agree(problem, earlier->problem_)
                      ? earlier->conduction_
                      : std::make_shared<Conduction>(*geometry_, problem);
    held_ = same_held ? earlier->held_ : std::make_shared<Held>(*geometry_, problem, regions_.patches);
    loads_ = std::make_unique<Loads>(*geometry_, problem, regions_);
    free_ = same_held ? earlier->free_ : held_->free_mask();
  });
  regions_.patches.clear();
  free_with_halo_ = same_held ? earlier->free_with_halo_ : free_.with_halo(grid.partition(), grid.reach());
}

}  // namespace calor
