// Where a shape is finer than cut cells can follow.
#pragma once

#include "geometry/geometry.hpp"

namespace calor {

struct FineFeature {
  std::size_t region;
  Position place;
  double spacing;  ///< that would do
};

/// Collective. At most one for each region.
std::vector<FineFeature> find_fine_features(const Geometry& geometry, const Problem& problem);

}  // namespace calor
