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

  /// A probe is the sum of these weights times the temperatures, over all ranks.
  [[nodiscard]] const Named<Patch>& stencils() const { return stencils_; }

private:
  MPI_Comm comm_;
  Named<Patch> stencils_;  ///< this rank's part of each
};

}  // namespace calor
