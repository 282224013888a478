// What the materials alone say of a sample's conductivity: it lies between their harmonic mean, which layers in series
// reach, and their arithmetic mean, which layers in parallel reach (Wiener's bounds).
#pragma once

#include "operator/model.hpp"

namespace calor {

struct ConductivityBounds {
  std::optional<double> series;  ///< absent with a contact resistance, which may take a sample below it
  double parallel = 0;
};

double domain_volume(const Grid& grid);

/// Collective. One for each of the problem's effective axes. Voids count with a conductivity of 0.
std::vector<ConductivityBounds> conductivity_bounds(const Model& model);

}  // namespace calor
