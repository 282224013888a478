// The temperatures that formulas and results know by name: those of the lumped nodes, and then of the probes.
#pragma once

#include "geometry/geometry.hpp"
#include "geometry/patch.hpp"
#include "operator/kernels/coupling.hpp"

namespace calor {

class Sensors {
public:
  /// Collective. Refuses a probe outside the solid.
  Sensors(const Geometry& geometry, const Unknowns& unknowns, const Problem& problem);

  [[nodiscard]] int count() const { return int(weights_.size()); }
  /// A reading is the sum over all ranks of these weights times the state. A held node has none, and reads 0.
  [[nodiscard]] const Sparse& weights(int sensor) const { return weights_[sensor]; }
  /// Collective. A probe is interpolated to the scheme's order.
  [[nodiscard]] std::vector<double> read(const double* temperature) const;

private:
  MPI_Comm comm_;
  std::vector<Sparse> weights_;
};

/// The values of a patch's entries, times its weights and `factor`.
Sparse weighted(const Patch& patch, const std::vector<double>& values, double factor = 1);

}  // namespace calor
