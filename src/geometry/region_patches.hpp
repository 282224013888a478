// The nodes and weights of faces and regions. Only solid parts count.
// With `corners`, only those parts of each node's box count.
#pragma once

#include "geometry/geometry.hpp"
#include "geometry/patch.hpp"

namespace calor {

/// The parts of a node's box in which to take a formula: all of it or, where a map may jump at the node, each corner.
std::vector<Box> pieces_for(const Expression& formula, const Geometry& geometry, bool has_maps);

/// Areas. With `layer`, the nodes that many steps inside the face.
Patch face_patch(const Geometry& geometry, int face, int layer = 0, const Box& corners = all_corners);

/// Each node's part of `box`, measured along its extended axes. Along a flat axis it snaps to the nearest node.
Patch box_patch(const Geometry& geometry, const Bounds& box, const Box& corners = all_corners);

/// Each node's volume in the whole ones of `members` or, with `material`, in those of them that have it.
Patch volume_patch(const Geometry& geometry, const CellSet& members, int material = no_material,
                   const Box& corners = all_corners);

/// Each node's volume in one material.
Patch material_patch(const Geometry& geometry, int material);

/// The volume of a region, or the area, length or point of a flat one. May throw on one rank alone.
Patch region_patch(const Geometry& geometry, const Problem& problem, std::size_t region,
                   const Box& corners = all_corners);

/// The nodes that lie in a region's solid: for a held one, those that it holds. May throw on one rank alone.
Patch inner_patch(const Geometry& geometry, const Problem& problem, std::size_t region,
                  const Box& corners = all_corners);

/// The owned nodes that may touch some cells.
Box nodes_around(const Grid& grid, const Box& cells);

}  // namespace calor
