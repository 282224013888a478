// The regions as the grid sees them, and warnings where that is not what the user asked for.
#pragma once

#include "geometry/geometry.hpp"
#include "geometry/patch.hpp"

namespace calor {

struct RegionsOnGrid {
  std::vector<std::int64_t> cells;  ///< over all ranks
  std::vector<double> measures;     ///< of their cells or, for a flat one, of its patch; over all ranks

  /// Of the regions that heat or hold their nodes; empty for the others.
  std::vector<Patch> patches;
  std::vector<double> patch_weights;  ///< over all ranks
};

/// Collective. A power or a temperature in a box too small to catch a cell goes to the nearest nodes.
RegionsOnGrid place_regions(const Geometry& geometry, const Problem& problem);

/// Collective.
void warn_of_misfits(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& placed);

}  // namespace calor
