// A smooth field that meets the held faces: transfinite interpolation (Gordon and Hall, 1973).
//
// What a solution differs from it by is smooth and vanishes on those faces, so coarse grids can represent it.
#pragma once

#include "grid/grid.hpp"

namespace calor {

/// Collective.
void blend_held_faces(const Grid& grid, const Problem& problem, Vec field);

}  // namespace calor
