// The memory that a run will need, from counts of what it stores.
#pragma once

#include "problem/problem.hpp"

namespace calor {

/// Peak resident bytes, summed over the ranks, for the solvers of the plan. Takes no time on any grid.
double estimate_memory(const Problem& problem, int ranks);

}  // namespace calor
