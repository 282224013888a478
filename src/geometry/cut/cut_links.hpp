// The links of a cut cell.
#pragma once

#include "geometry/cut/sides.hpp"

namespace calor {

/// Fills in the tubes, the paths and what is held.
void link_corners(const Neighbourhood& near, const Metric& metric, const Survey& survey, const Sides& sides,
                  CutCell& cut);

}  // namespace calor
