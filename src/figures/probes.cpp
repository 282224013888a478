#include "figures/probes.hpp"

#include <cmath>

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
    fraction = (coordinate - axis.coordinates[cell]) / axis.widths[cell];
    if (std::abs(fraction - std::round(fraction)) < snap) fraction = std::round(fraction);
  }
};
using Places = std::array<Place, 3>;

Places places_of(const Grid& grid, const Position& at)
{
  return {{{grid.axis(0), at[0] - grid.shear(at[1])}, {grid.axis(1), at[1]}, {grid.axis(2), at[2]}}};
}

/// Whether one of this rank's solid cells holds the point, inside it or on its surface.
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
  count = axis.cells() ? count : 1;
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

}  // namespace

Probes::Probes(const Geometry& geometry, const Problem& problem) : comm_(geometry.grid().comm())
{
  std::vector<int> in_solid;
  for (const Probe& probe : problem.probes) {
    const Places places = places_of(geometry.grid(), probe.position);
    in_solid.push_back(touches_solid(geometry, places));
    stencils_.emplace_back(probe.name, stencil_at(geometry.grid(), places, problem.order));
  }
  all_reduce<int>(comm_, in_solid, MPI_MAX);
  for (std::size_t n = 0; n < in_solid.size(); ++n)
    if (const Probe& probe = problem.probes[n]; !in_solid[n])
      throw bad_input("-probe_", probe.name, " at ", geometry.grid().describe(probe.position), " is outside the solid",
                      geometry.has_voids() ? ", in a void or beyond the domain" : "");
}

Named<double> Probes::read(Vec temperature) const
{
  const ReadView field(temperature);
  std::vector<double> values(stencils_.size());
  for (std::size_t n = 0; n < values.size(); ++n) {
    const Patch& patch = stencils_[n].second;
    for (std::size_t m = 0; m < patch.size(); ++m) values[n] += patch.weights[m] * field[patch.nodes[m]];
  }
  all_reduce<double>(comm_, values, MPI_SUM);
  Named<double> readings;
  for (std::size_t n = 0; n < values.size(); ++n) readings.emplace_back(stencils_[n].first, values[n]);
  return readings;
}

}  // namespace calor
