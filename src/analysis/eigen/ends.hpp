// Which matrix SLEPc gets for each part of a pencil's spectrum. It is always scaled, so that the wanted values are
// near 1.
//
// The slowest rates are the largest eigenvalues of the inverse (Ericsson and Ruhe, Math. Comp. 35, 1980).
#pragma once

#include "analysis/eigen/pencil.hpp"
#include "analysis/eigen/search.hpp"

namespace calor {

/// Collective. The `plan.count` pairs that the plan wants, ascending, with the vectors of the pencil's symmetric form.
Eigenpairs find_eigenpairs(Pencil& pencil, const EigenPlan& plan);

}  // namespace calor
