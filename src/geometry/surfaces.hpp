// The surfaces through which heat leaves the solid, where they are not faces of the domain.
#pragma once

#include "geometry/geometry.hpp"

namespace calor {

/// Geometry::exposed_patch() in two parts, for walls whose temperature is given. A node that lies next to the wall, or
/// beyond it, counts as on it.
struct Walls {
  Patch on_nodes, between_nodes;
};
Walls split_walls(const Geometry& geometry, std::size_t region);

/// The cross-sections of the links that end on a held region's surface, between two nodes.
Patch held_surface_patch(const Geometry& geometry, std::size_t region);

}  // namespace calor
