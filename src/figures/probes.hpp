// The temperature at points between the nodes, interpolated to the scheme's order.
#pragma once

#include "figures/figures.hpp"
#include "geometry/geometry.hpp"
#include "geometry/patch.hpp"

namespace calor {

/// Both functions are collective.
class Probes {
public:
  /// Refuses a probe outside the solid.
  Probes(const Geometry& geometry, const Problem& problem);

  [[nodiscard]] Named<double> read(Vec temperature) const;

private:
  MPI_Comm comm_;
  Named<Patch> stencils_;  ///< this rank's part of each
};

}  // namespace calor
