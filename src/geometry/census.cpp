#include "geometry/census.hpp"

#include <algorithm>
#include <cmath>

#include "formula/map.hpp"
#include "grid/axis.hpp"
#include "grid/box.hpp"
#include "petsc/error.hpp"

namespace calor {

Census::Census(const Problem& problem) : problem_(problem), dimension_(problem.grid.dimension)
{
  for (int axis = 0; axis < 3; ++axis) nodes *= sides[axis] = count_nodes(problem, axis);
  for (int axis = 0; axis < dimension_; ++axis) face_nodes += 2 * nodes / sides[axis];
  // In 1D the one row is all there is. On a graded grid each row has its own widths.
  shaped_rows = dimension_ == 1 || problem.grid.voxels || is_graded() ? 1 : 0;
  for (const Region& region : problem.regions) {
    if (region.triangles) add_surface(*region.triangles);
    if (region.where) add_surface(*region.where);
  }
  if (problem.boundaries == Boundaries::staircase || problem.grid.voxels) cut_cells = 0;
}

double Census::rows_of(const Expression& formula) const
{
  if (formula.depends_on(Variable::T)) return 1;
  double share = 1;
  for (int axis = 1; axis < dimension_; ++axis) {
    double distinct = formula.depends_on(Variable(axis)) ? sides[axis] : 1;
    if (formula.reads_map()) distinct = std::min(distinct, 2 * most_pixels(axis));
    share *= distinct / sides[axis];
  }
  return share;
}

double Census::most_pixels(int axis) const
{
  double most = 1;
  for (const auto& map : problem_.maps) most = std::max(most, double(map->pixels(axis)));
  return most;
}

double Census::length(int axis) const { return problem_.grid.domain[axis].high - problem_.grid.domain[axis].low; }

/// A surface cuts about as many cells as it crosses grid lines.
void Census::add_surface(const Triangles& surface)
{
  for (const Triangles::Face& face : surface.faces)
    for (int axis = 0; axis < 3; ++axis) {
      const int u = (axis + 1) % 3, v = (axis + 2) % 3;
      const auto edge = [&](int corner, int along) {
        return (surface.vertices[face.corners[corner]][along] - surface.vertices[face.corners[0]][along]) *
               (along < dimension_ ? sides[along] / length(along) : 0);
      };
      cut_cells += std::abs(edge(1, u) * edge(2, v) - edge(1, v) * edge(2, u)) / 2;
    }
  cut_cells = std::min(cut_cells, nodes);
  triangles += double(surface.faces.size());
  double share = 1;
  for (int axis = 1; axis < dimension_; ++axis)
    share *= std::min((surface.bounds[axis].high - surface.bounds[axis].low) / length(axis), 1.0);
  shaped_rows = std::min(shaped_rows + share, 1.0);
}

/// The same, counted on a coarse lattice.
void Census::add_surface(const Expression& condition)
{
  if (condition.reads_map()) return (void)(shaped_rows = std::max(shaped_rows, rows_of(condition)));
  if (nodes < 1e5) return;  // the libraries outweigh it
  const int count = dimension_ == 3 ? 20 : 90;
  const Box lattice{{}, {count, dimension_ > 1 ? count : 1, dimension_ > 2 ? count : 1}};
  std::vector<bool> inside, is_crossed(lattice.rows());
  lattice.for_each([&](const Index& point) {
    Position at{};
    for (int axis = 0; axis < dimension_; ++axis)
      at[axis] = problem_.grid.domain[axis].low + (point[axis] + 0.47) / count * length(axis);
    try {
      inside.push_back(condition(at) != 0);
    } catch (const Error&) {
      inside.push_back(false);  // the geometry says what is wrong, if the point matters
    }
    for (int axis = 0; axis < dimension_; ++axis) {
      if (point[axis] == 0 || inside.back() == inside[lattice.offset(point + along(axis, -1))]) continue;
      cut_cells += nodes / sides[axis] / double(lattice.rows());
      is_crossed[lattice.row_number(point[1], point[2])] = true;
    }
  });
  const double crossed = double(std::ranges::count(is_crossed, true)) / double(lattice.rows());
  shaped_rows = std::min(shaped_rows + crossed * rows_of(condition), 1.0);
}

}  // namespace calor
