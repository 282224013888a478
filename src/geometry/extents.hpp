// The sizes of the regions, and how much of each cell the solid fills.
#pragma once

#include "geometry/geometry.hpp"

namespace calor {

/// Of a void, what no later region fills; of any other region, its solid. The area is that within the domain.
struct RegionSize {
  double volume = 0, area = 0;
};

/// Collective.
std::vector<RegionSize> measure_regions(const Geometry& geometry, const Problem& problem);

/// For each of Grid::owned_cells(), the share of it that is solid.
std::vector<double> solid_fractions(const Geometry& geometry);
/// The same for the share of the region at its centre, or of the background.
std::vector<double> label_fractions(const Geometry& geometry);

/// The owned nodes that have a cut surface in their box but lie in the void, ascending.
std::vector<PetscInt> nodes_in_voids(const Geometry& geometry);

/// For each owned node, the cross-sections of its links along an axis times half their lengths. That is the volume over
/// which they average the flux, and in whole cells the node's own.
RowTable<double> link_volumes(const Geometry& geometry, int axis);

}  // namespace calor
