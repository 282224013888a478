// The check, before the solve, of every file that a run will write.
#pragma once

#include <mpi.h>

#include "problem/problem.hpp"

namespace calor {

/// Collective. Refuses a path that cannot be written, that two options share, or whose format cannot hold the case.
void check_output_paths(MPI_Comm comm, const Problem& problem);

}  // namespace calor
