// The temperature at a point between the nodes, as weights on them.
#pragma once

#include "geometry/geometry.hpp"

namespace calor {

/// Collective. This rank's weights, to the scheme's order; nothing for a point outside the solid.
std::optional<Patch> interpolation_at(const Geometry& geometry, const Position& point, int order);

}  // namespace calor
