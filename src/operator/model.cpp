#include "operator/model.hpp"

#include "formula/map.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "problem/formulas.hpp"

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

bool shapes_agree(const Problem& a, const Problem& b)
{
  const auto shape = [](const Region& one) {
    return std::tuple(one.box, one.where, one.triangles, one.outside, one.is_void, one.temperature.has_value(),
                      one.contact_resistance.has_value());
  };
  return std::ranges::equal(a.regions, b.regions, {}, shape, shape);
}

}  // namespace

Model::Model(const Grid& grid, const Problem& problem, const Model* earlier)
    : problem_(problem), traits_(traits_of(problem)), unknowns_(grid, problem)
{
  assert(!earlier || &earlier->grid() == &grid);
  const LogEvent event("CalorDiscretise");
  const auto agree = [&](Roles roles) { return earlier && formulas_agree(problem, earlier->problem_, roles); };
  const bool same_shapes = earlier && shapes_agree(problem, earlier->problem_) &&
                           (!earlier->geometry().depends_on_conductivity() || agree(conductivity_role));
  collectively(grid.comm(), [&] {
    for (const auto& map : problem.maps) map->load(local_bounds(grid));
  });
  geometry_ = same_shapes ? earlier->geometry_ : make_geometry(grid, problem);
  if (!on_any_rank(grid.comm(), geometry_->volumes().distinct_rows() > 1)) throw bad_input("the voids leave no solid");

  const bool same_conduction = same_shapes && agree(conduction_roles);
  const bool same_held = same_shapes && agree(geometry_->has_nodes_on_faces() ? held_role | held_face_role : held_role);
  // Surfaces between the nodes bring materials and held values into the loads, and a manufactured source brings more.
  const bool same_loads = same_shapes && !problem.derive_source && !earlier->problem_.derive_source &&
                          problem.plan.jump_width() == earlier->problem_.plan.jump_width() &&
                          agree(geometry_->has_offset_surfaces() ? balance_roles : load_roles);
  regions_ = same_held && same_loads ? earlier->regions_ : place_regions(*geometry_, problem);
  if (!earlier) warn_of_misfits(*geometry_, problem, regions_);
  collectively(grid.comm(), [&] {
    conduction_ = same_conduction ? earlier->conduction_ : std::make_shared<Conduction>(*geometry_, problem);
    held_ = same_held ? earlier->held_ : std::make_shared<Held>(*geometry_, problem, regions_.patches);
    loads_ = same_loads ? earlier->loads_ : std::make_shared<Loads>(*geometry_, problem, regions_);
    free_ = same_held ? earlier->free_ : unknowns_.table(held_->free_mask(), 1);
  });
  regions_.patches.clear();
  free_with_halo_ = same_held ? earlier->free_with_halo_ : free_.with_halo(grid.partition(), grid.reach());
  sensors_ = same_shapes && problem.probes == earlier->problem_.probes
                 ? earlier->sensors_
                 : std::make_shared<Sensors>(*geometry_, unknowns_, problem);
  if (traits_.is_stencil_alone) return;
  terms_.push_back(make_network(problem));
  terms_.push_back(make_sensor_loads(*geometry_, problem, *loads_));
}

void Model::fold(const std::vector<Sparse*>& vectors) const
{
  struct Share {
    std::int64_t vector, unknown;
    double value;
  };
  std::vector<Share> shares;
  const std::ptrdiff_t nodes = unknowns_.nodes();
  for (std::int64_t n = 0; n < std::ssize(vectors); ++n) {
    Sparse& values = *vectors[n];
    for (auto& one : values)
      if (const Tie* tie = held_->tie_at(one.first)) one.first = unknowns_.entry_of(tie->lumped).value();
    compress(values);
    for (; !values.empty() && values.back().first >= nodes; values.pop_back())
      shares.push_back({n, values.back().first - nodes, values.back().second});
  }
  if (unknowns_.is_plain()) return;
  shares = all_gathered(grid().comm(), shares);
  if (unknowns_.further() == 0) return;
  for (const auto& [n, unknown, value] : shares) vectors[n]->emplace_back(nodes + unknown, value);
  for (Sparse* values : vectors) compress(*values);
}

void Model::tie(Vec state) const
{
  if (held_->tied_to().empty()) return;
  const WriteView values(state);
  const std::vector<double> readings = sensors_->read(values.data());
  for (const Tie& tie : held_->ties()) values[tie.node] = readings[tie.lumped];
}

}  // namespace calor
