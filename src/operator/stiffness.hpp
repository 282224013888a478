// A bound on the fastest decay rate.
#pragma once

#include "operator/settler.hpp"

namespace calor {

struct Stiffness {
  double fastest_rate = 0;  ///< no decay rate is above this, in 1/s
  double fourier_rate = 0;  ///< the largest Fourier number of a step of 1 s: alpha / h^2 on a uniform grid
};

/// Collective. Gershgorin's bound, which on a uniform grid is the textbook's limit. `balance` must be up to date.
/// The `implicit` unknowns are settled within each evaluation of the rate.
Stiffness stiffness_of(const Balance& balance, Vec temperature, const StateTable& capacity, const Sinks& implicit);
/// Collective. The same for the grid's nodes, as if all further unknowns were held.
Stiffness stiffness_of_stencil(const Balance& balance, const RowTable<double>& capacity,
                               const Sparse& further_sizes = {});

/// Collective. `capacity`, raised at each node that is so near a held surface that it would change faster than any
/// other. Such a node stays at nearly that surface's temperature whatever its capacity, and an explicit step need not
/// shrink for it.
StateTable scaled_capacity_of(const Balance& balance, const StateTable& capacity);

}  // namespace calor
