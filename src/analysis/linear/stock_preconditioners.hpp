// PETSc's own preconditioners, where they need more than their name to work on any grid and any number of ranks.
#pragma once

#include <petscksp.h>

#include "grid/grid.hpp"

namespace calor {

/// Gives -pc_type mg the DMDA, Galerkin coarse operators, and as many levels as the sizes allow.
void prepare_stock_multigrid(KSP ksp, const Grid& grid);

/// Turns a serial factorisation into block Jacobi with one for each rank. -pc_factor_ options go on to the blocks.
void factor_by_blocks(KSP ksp, const std::string& type);

}  // namespace calor
