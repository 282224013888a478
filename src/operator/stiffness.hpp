// A bound on the fastest decay rate.
#pragma once

#include "operator/balance.hpp"

namespace calor {

struct Stiffness {
  double fastest_rate = 0;  ///< no decay rate is above this, in 1/s
  double fourier_rate = 0;  ///< the largest Fourier number of a step of 1 s: alpha / h^2 on a uniform grid
};

/// Collective. Gershgorin's bound, which on a uniform grid is the textbook's limit. `balance` must be up to date.
Stiffness stiffness_of(const Balance& balance, const RowTable<double>& capacity);

/// Collective. `capacity`, raised at each node that is so near a held surface that it would change faster than any
/// other. Such a node stays at nearly that surface's temperature whatever its capacity, and an explicit step need not
/// shrink for it.
RowTable<double> scaled_capacity_of(const Balance& balance, const RowTable<double>& capacity);

}  // namespace calor
