// In a whole cell it is Lagrange's. In a cut one the field has a kink or a jump, so a plane is fitted by least squares
// to the nearest nodes on the point's own side of the surface.
#include "geometry/interpolation.hpp"

#include <numeric>

#include "geometry/cut/cuts.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// A point this close to a grid line, in cell widths, is on it.
constexpr double snap = 1e-7;

struct Place {
  int cell = 0;
  double fraction = 0;

  Place(const Axis& axis, double coordinate)
  {
    if (!axis.cells()) return;
    cell = axis.cell_at(coordinate);
    fraction = (coordinate - axis.edge(cell)) / axis.widths[cell];
    if (std::abs(fraction - std::round(fraction)) < snap) fraction = std::round(fraction);
  }
};
using Places = std::array<Place, 3>;

Places places_of(const Grid& grid, const Position& at)
{
  return {{{grid.axis(0), at[0] - grid.shear(at[1])}, {grid.axis(1), at[1]}, {grid.axis(2), at[2]}}};
}

/// Whether one of this rank's whole solid cells holds the point, inside it or on its surface.
bool touches_solid(const Geometry& geometry, const Places& places)
{
  const Grid& grid = geometry.grid();
  Box around;
  for (int axis = 0; axis < 3; ++axis) {
    const auto [cell, fraction] = places[axis];
    if (!(fraction >= 0 && fraction <= 1)) return false;
    around = around.with(axis, cell - int(fraction == 0), cell + 1 + int(fraction == 1));
  }
  bool solid = false;
  around.for_each([&](const Index& near) {
    const Index cell{grid.axis(0).wrap(near[0]), grid.axis(1).wrap(near[1]), grid.axis(2).wrap(near[2])};
    solid = solid || (grid.owned_cells().contains(cell) && geometry.is_solid(cell));
  });
  return solid;
}

/// Lagrange's weights on `count` nodes around the place. Beyond two, the axis must be uniform.
std::vector<std::pair<int, double>> weights_along(const Axis& axis, const Place& place, int count)
{
  count = axis.periodic ? count : std::min(count, axis.nodes());
  int first = place.cell - std::max(count / 2 - 1, 0);
  if (!axis.periodic) first = std::clamp(first, 0, axis.nodes() - count);
  std::vector<std::pair<int, double>> weights;
  for (int node = first; node < first + count; ++node) {
    double weight = 1;
    for (int other = first; other < first + count; ++other)
      if (other != node) weight *= (place.cell - other + place.fraction) / (node - other);
    weights.emplace_back(axis.wrap(node), weight);
  }
  return weights;
}

Patch stencil_at(const Grid& grid, const Places& places, int order)
{
  Patch patch;
  const auto add = [&](const Index& node, double weight) {
    if (weight != 0 && grid.owned().contains(node)) patch.add(grid.owned().offset(node), weight);
  };
  if (grid.lattice() == Lattice::triangular) {
    const double u = places[0].fraction, v = places[1].fraction, beyond = std::max(u + v - 1, 0.0);
    const Index low{places[0].cell, places[1].cell, 0};
    add(low, 1 - u - v + beyond);
    add(low + Index{1, 0, 0}, u - beyond);
    add(low + Index{0, 1, 0}, v - beyond);
    add(low + Index{1, 1, 0}, beyond);
    return patch;
  }
  for (const auto& [k, z_weight] : weights_along(grid.axis(2), places[2], order))
    for (const auto& [j, y_weight] : weights_along(grid.axis(1), places[1], order))
      for (const auto& [i, x_weight] : weights_along(grid.axis(0), places[0], order))
        add({i, j, k}, x_weight * y_weight * z_weight);
  return patch;
}

/// This rank's part of weights that add up to 1, from those that `patch` has on solid nodes.
Patch on_solid_nodes(const Geometry& geometry, const Patch& patch)
{
  Patch solid;
  for (std::size_t n = 0; n < patch.size(); ++n)
    if (geometry.volumes().at(geometry.grid().owned().index(patch.nodes[n])) > 0)
      solid.add(patch.nodes[n], patch.weights[n]);
  const double sum = all_sum(geometry.grid().comm(), solid.total_weight());
  for (double& weight : solid.weights) weight /= sum;
  return solid;
}

/// Between the middles of voxels. In the half voxel at a face it extrapolates, unless there are voids to trip over.
Patch between_voxels(const Geometry& geometry, Places places)
{
  const Grid& grid = geometry.grid();
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    const double at = places[axis].cell + places[axis].fraction - 0.5;
    places[axis].cell = int(std::floor(at));
    if (!line.periodic) places[axis].cell = std::clamp(places[axis].cell, 0, std::max(line.nodes() - 2, 0));
    places[axis].fraction = at - places[axis].cell;
    if (geometry.has_voids()) places[axis].fraction = std::clamp(places[axis].fraction, 0.0, 1.0);
  }
  return on_solid_nodes(geometry, stencil_at(grid, places, 2));
}

/// Solves a small symmetric, positive definite system for the first column of its inverse.
std::array<double, 4> first_column_of_inverse(std::array<double, 16> matrix)
{
  std::array<double, 4> column{1};
  for (std::size_t pivot = 0; pivot < 4; ++pivot)
    for (std::size_t row = 0; row < 4; ++row) {
      const double factor = row == pivot ? 0 : matrix[4 * row + pivot] / matrix[5 * pivot];
      for (std::size_t n = 0; n < 4; ++n) matrix[4 * row + n] -= factor * matrix[4 * pivot + n];
      column[row] -= factor * column[pivot];
    }
  for (std::size_t row = 0; row < 4; ++row) column[row] /= matrix[5 * row];
  return column;
}

/// A node that a point in a cut cell may be fitted to.
struct Support {
  std::ptrdiff_t node;
  std::array<double, 4> basis;  ///< 1, and its place from the point in cell widths
  double weight;
};

/// Nothing if the point is not in the solid. Not collective.
std::optional<std::vector<Support>> supports_of(const Geometry& geometry, const Index& cell, const Position& point)
{
  const Grid& grid = geometry.grid();
  Box around{cell, cell + Index{1, 1, 1}};
  Bounds slack{};  // for a point that was typed to lie on a curved surface
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    around = around.with(axis, cell[axis] - 1, cell[axis] + 3);
    if (!line.periodic) around = around.overlap(around.with(axis, 0, line.nodes()));
    slack[axis] = {-0.02 * line.widths[cell[axis]], 0.02 * line.widths[cell[axis]]};
  }
  const auto wrapped = [&](const Index& node) {
    return Index{grid.axis(0).wrap(node[0]), grid.axis(1).wrap(node[1]), grid.axis(2).wrap(node[2])};
  };
  std::vector<Index> nodes;
  around.for_each([&](const Index& node) {
    if (grid.owned().contains(wrapped(node)) && geometry.volumes().at(wrapped(node)) > 0) nodes.push_back(node);
  });
  if (nodes.empty()) return {};

  const Neighbourhood near(geometry.scene(), cell);
  const auto above = [&](Position at, const Index& node) {
    for (int axis = 0; axis < 3; ++axis) at[axis] += geometry.scene().hair(axis, node[axis]);
    return at;
  };
  const std::optional<Sample> own = nearest_solid(near, above(point, cell), slack);
  if (!own) return {};
  const auto is_alike = [&](Mask inside) {
    return near.is_solid(inside) && near.material(inside) == near.material(own->inside) &&
           near.holder(inside) == near.holder(own->inside);
  };
  std::vector<Support> supports;
  for (const Index& node : nodes) {
    Support support{grid.owned().offset(wrapped(node)), {1}, 0};
    Position place{};
    for (int axis = 0; axis < grid.dimension(); ++axis) {
      const Axis& line = grid.axis(axis);
      const int index = wrapped(node)[axis], turns = (node[axis] - index) / line.cells();
      place[axis] = line.coordinates[index] + turns * line.length();
      support.basis[axis + 1] = (place[axis] - point[axis]) / near.width(axis);
      support.weight += std::pow(support.basis[axis + 1], 2);
    }
    const auto parts = [&](const ContactPlane& plane) {
      return plane.cells.with(plane.axis, cell[plane.axis], cell[plane.axis] + 1).contains(cell) &&
             (own->point[plane.axis] > plane.at) != (above(place, node)[plane.axis] > plane.at);
    };
    if (std::ranges::any_of(geometry.scene().planes, parts) ||
        !has_path(near, own->point, above(place, node), is_alike))
      continue;
    support.weight = 1 / std::pow(support.weight + 1e-3, 2);
    supports.push_back(support);
  }
  return supports;
}

std::optional<Patch> in_cut_cell(const Geometry& geometry, const Places& places, const Position& point)
{
  MPI_Comm comm = geometry.grid().comm();
  const Index cell{places[0].cell, places[1].cell, places[2].cell};
  std::optional<std::vector<Support>> supports;
  collectively(comm, [&] { supports = supports_of(geometry, cell, point); });
  if (!on_any_rank(comm, supports.has_value())) return {};

  const Patch corners = stencil_at(geometry.grid(), places, 2);
  const CutCell* cut = geometry.cuts().find(cell);
  const auto is_void = [&](PetscInt node) { return geometry.volumes().at(geometry.grid().owned().index(node)) == 0; };
  if (!on_any_rank(comm, (cut && !cut->is_plain) || std::ranges::any_of(corners.nodes, is_void))) return corners;

  if (!supports) supports.emplace();
  std::array<double, 16> moments{};
  for (const Support& support : *supports)
    for (std::size_t n = 0; n < moments.size(); ++n)
      moments[n] += support.weight * support.basis[n / 4] * support.basis[n % 4];
  all_reduce<double>(comm, moments, MPI_SUM);
  if (moments[0] == 0) return on_solid_nodes(geometry, corners);
  for (std::size_t axis = 1; axis < 4; ++axis)
    moments[5 * axis] += 1e-9 * moments[0] + 1e-7;  // no slope where the nodes tell none
  const std::array<double, 4> fit = first_column_of_inverse(moments);
  Patch patch;
  for (const Support& support : *supports)
    patch.add(support.node, support.weight * std::inner_product(fit.begin(), fit.end(), support.basis.begin(), 0.0));
  return patch;
}

}  // namespace

std::optional<Patch> interpolation_at(const Geometry& geometry, const Position& point, int order)
{
  const Grid& grid = geometry.grid();
  const Places places = places_of(grid, point);
  if (on_any_rank(grid.comm(), touches_solid(geometry, places)))
    return geometry.has_nodes_on_faces() ? stencil_at(grid, places, order) : between_voxels(geometry, places);
  const bool in_domain =
      std::ranges::all_of(places, [](const Place& place) { return place.fraction >= 0 && place.fraction <= 1; });
  return in_domain && geometry.has_cuts() ? in_cut_cell(geometry, places, point) : std::nullopt;
}

}  // namespace calor
