// Whether a linear case would come to the state that balances it.
//
// Where a load grows with a sensor faster than the heat can leave, more heat everywhere lowers that sensor's steady
// reading. Between several loops of feedback that may happen in a stable case too.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "operator/balance.hpp"

namespace calor {

/// Collective. Why it would not; empty if it would, or with a warning if that is not sure. `solver` has the case's
/// matrix.
std::string find_runaway(const Balance& balance, LinearSolver& solver);

}  // namespace calor
