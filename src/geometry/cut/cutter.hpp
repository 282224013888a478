// From the shapes around one cell to its volumes, surfaces and links.
#pragma once

#include "geometry/cut/sides.hpp"

namespace calor {

/// `is_cut` tells of the cells beside it. May throw on one rank alone, as may the next.
CutCell cut_cell(const Scene& scene, const Metric& metric, const Index& cell,
                 const std::function<bool(const Index&)>& is_cut);

/// For each corner of a cell on its lower face across `axis`, the solid that its link has in the plane `at`, as a share
/// of a whole link's cross-section.
std::array<double, 8> open_shares(const Scene& scene, const Metric& metric, const Index& cell, int axis, double at);

}  // namespace calor
