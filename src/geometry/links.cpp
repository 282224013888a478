// The links between nodes, and their conductances.
#include <numbers>

#include "geometry/geometry.hpp"

namespace calor {

std::vector<Index> Geometry::link_offsets(int order) const
{
  std::vector<Index> result;
  for (int axis = 0; axis < grid_.dimension(); ++axis)
    for (int distance = 1; distance <= (order == 2 ? 1 : grid_.reach()[axis]); ++distance)
      result.insert(result.end(), {along(axis, -distance), along(axis, distance)});
  if (grid_.lattice() == Lattice::triangular) result.insert(result.end(), {{1, -1, 0}, {-1, 1, 0}});
  return result;
}

/// Both ends of an edge add its cells in the same
/// order, so they agree to the last bit.
void Geometry::add_conductances(int j, int k, const Index& offset, int order,
                                const std::function<const double*(const Index&)>& conductivity, double* line) const
{
  const Index first{grid_.owned().low[0], j, k};
  const int length = grid_.owned().extent(0), axis = axis_of(offset), side = offset[axis] > 0;
  if (offset[0] && offset[1]) {
    const double* values = conductivity(cell_at(first, {side, 1 - side, 1}));
    for (int i = 0; i < length; ++i) line[i] += values[i] * std::numbers::inv_sqrt3;
    return;
  }
  metric_.corners().with(axis, side, side + 1).for_each([&](const Corner& corner) {
    double area = 1;
    for (int other = 1; other < 3; ++other)
      area *= other == axis ? *metric_.links(axis, first[axis], offset[axis], order)
                            : metric_.share(other, first[other], corner[other]);
    if (area == 0) return;
    const double* along_x =
        axis == 0 ? metric_.links(0, first[0], offset[0], order) : metric_.shares(0, first[0], corner[0]);
    const double* values = conductivity(cell_at(first, corner));
    for (int i = 0; i < length; ++i) line[i] += values[i] * along_x[i] * area;
  });
}

}  // namespace calor
