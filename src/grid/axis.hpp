// The node coordinates along one axis.
#pragma once

#include <cstdint>
#include <vector>

#include "problem/problem.hpp"

namespace calor {

/// Cell i lies between nodes i and i + 1 or, if it is a voxel, around node i. An absent axis has one node, at 0, and no
/// cells.
struct Axis {
  std::vector<double> coordinates{0.0};  ///< on a periodic axis, but for voxels, the last is the first again
  std::vector<double> widths;            ///< of the cells; bit for bit the same wherever the grid is uniform
  bool periodic = false, voxels = false;

  [[nodiscard]] int nodes() const { return int(coordinates.size()); }
  [[nodiscard]] int cells() const { return int(widths.size()); }
  /// The nodes that carry a temperature of their own.
  [[nodiscard]] int unknowns() const { return nodes() - int(periodic && !voxels); }
  /// Those at its two ends, or the one in its middle.
  [[nodiscard]] int nodes_per_cell() const { return voxels ? 1 : 2; }
  /// Where a node's box begins, where the cell below the node ends, and where the box ends.
  [[nodiscard]] std::array<double, 3> box_of(int node) const;
  /// Where a cell begins, and the one before it ends.
  [[nodiscard]] double edge(int cell) const
  {
    return voxels ? coordinates[0] + (cell - 0.5) * widths[0] : coordinates[cell];
  }
  [[nodiscard]] Interval range() const { return {edge(0), edge(cells())}; }
  [[nodiscard]] double length() const { return edge(cells()) - edge(0); }
  [[nodiscard]] bool is_uniform() const;

  /// The node or cell that an index beyond the ends of a periodic axis stands for.
  [[nodiscard]] int wrap(int index) const { return periodic ? (index % cells() + cells()) % cells() : index; }
  [[nodiscard]] bool has_cell(int cell) const { return periodic || (cell >= 0 && cell < cells()); }
  [[nodiscard]] double centre(int cell) const
  {
    return voxels ? coordinates[wrap(cell)] : 0.5 * (coordinates[wrap(cell)] + coordinates[wrap(cell) + 1]);
  }
  /// A node's coordinate or, with a `side` of -1 or 1, one just inside the cell on that side.
  [[nodiscard]] double beside(int node, int side) const
  {
    const int cell = node - int(side < 0);
    if (!side || voxels || !has_cell(cell)) return coordinates[node];
    return coordinates[wrap(cell) + int(side < 0)] + 1e-5 * side * widths[wrap(cell)];
  }
  [[nodiscard]] int nearest_node(double coordinate) const;
  [[nodiscard]] int cell_at(double coordinate) const;
};

/// Two edges of boxes are the same if they are this near. It never closes the box that `extent` belongs to.
double rounding_of_edges(const Interval& extent, double domain_length);

/// How many nodes make_axis() would give, without making them. It may exceed every integer type.
double count_nodes(const Problem& problem, int axis);

Axis make_axis(const Problem& problem, int axis);

}  // namespace calor
