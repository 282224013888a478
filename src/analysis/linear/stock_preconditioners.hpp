// PETSc's own preconditioners, where they need more than their name to work on any grid and any number of ranks.
#pragma once

#include <petscksp.h>

#include "grid/grid.hpp"

namespace calor {

/// Refuses those that PETSc would crash or hang in, on this many ranks.
void refuse_unsound_preconditioner(const LinearPlan& plan, const Grid& grid);

/// Gives each -pc_type mg, at any depth, Galerkin coarse operators and as many levels as the sizes allow. It must come
/// before KSPSetFromOptions().
void prepare_stock_multigrids(const LinearPlan& plan, const Grid& grid);

/// On several ranks, turns a serial factorisation into block Jacobi with one for each rank, as PETSc's own default
/// does.
void factor_by_blocks(const LinearPlan& plan, PC pc);

}  // namespace calor
