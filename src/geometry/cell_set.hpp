// Which cells have their centres in a region, and which its surface cuts.
#pragma once

#include <functional>

#include "grid/grid.hpp"

namespace calor {

class Shape;

/// The cells of one region, whether or not a later one overrides their material.
struct CellSet {
  Box box;
  std::vector<bool> mask;  ///< over `box`; empty where the region fills it

  [[nodiscard]] bool contains(const Index& cell) const
  {
    return box.contains(cell) && (mask.empty() || mask[box.offset(cell)]);
  }
};

/// The least box around both. An empty `box` must have its ends crossed.
inline Box hull(Box box, const Box& other)
{
  for (int axis = 0; axis < 3; ++axis)
    box = box.with(axis, std::min(box.low[axis], other.low[axis]), std::max(box.high[axis], other.high[axis]));
  return box;
}

bool is_flat(const Region& region, int dimension);

/// Whether the region is a box whose faces lie on grid lines, or all but one.
bool fills_whole_cells(const Region& region, const Grid& grid);

/// The cells whose centres lie in `range`. A centre on its edge belongs to the box above, so that boxes tile.
std::pair<int, int> cells_within(const Axis& axis, const Interval& range);

/// Among `cells`, by testing each centre. The region has no triangles. May throw on one rank alone, as may the next.
CellSet cells_by_centres(const Region& region, const Grid& grid, const Box& cells);

/// Among `cells`, by bisection. Calls `on_surface` for each of `wider` that the surface may cut, or with `or_tops`, on
/// whose upper faces it may lie.
CellSet cells_by_bisection(const Region& region, const Shape& shape, const Grid& grid, const Box& cells,
                           const Box& wider, bool or_tops, const std::function<void(const Index&)>& on_surface);

}  // namespace calor
