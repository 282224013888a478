#include "analysis/linear/stock_preconditioners.hpp"

#include <bit>

#include "petsc/internals.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// A DMDA halves every axis at once, and each rank must keep a stencil's width of it.
int levels_for(const Grid& grid)
{
  for (int levels = 1;; ++levels) {
    const int stride = 1 << levels;
    for (int axis = 0; axis < grid.dimension(); ++axis) {
      const int cells = grid.axis(axis).cells();
      if (cells % stride || cells / stride < (grid.reach()[axis] + 1) * grid.partition().slices(axis)) return levels;
    }
  }
}

}  // namespace

void refuse_unsound_preconditioner(const LinearPlan& plan, const Grid& grid)
{
  const unsigned ranks = size_of(grid.comm());
  // Version difference: newer ones crash in creating it without their solver server.
  if (plan.preconditioner == PCMPI && PETSC_VERSION_GE(3, 19, 0))
    throw bad_input("-pc_type mpi needs PETSc's solver server, which calor does not run: start calor with mpiexec");
  if (is_one_of(plan.preconditioner, {PCEISENSTAT, PCMPI}) && ranks > 1)
    throw bad_input("-pc_type ", plan.preconditioner, " works on one rank alone");
  if (plan.preconditioner == PCTFS && !std::has_single_bit(ranks))
    throw bad_input("-pc_type tfs needs a number of ranks that is a power of 2: use -pc_type lu");
}

void prepare_stock_multigrids(const LinearPlan& plan, const Grid& grid)
{
  for (const auto& [prefix, wanted] : plan.stock_multigrids) {
    const int levels = wanted ? wanted : levels_for(grid);
    if (levels == 1 && !wanted)
      warn(grid.comm(),
           "-pc_type mg cannot halve this grid, so it only smooths: it needs an even number of cells along "
           "each axis. -pc_type gmg takes any size");
    set_option("-" + prefix + "pc_mg_levels", std::to_string(levels));
    set_option("-" + prefix + "pc_mg_galerkin", "both");
    check(DMSetUp(grid.dmda()));
  }
}

void factor_by_blocks(const LinearPlan& plan, PC pc)
{
  if (plan.block_options.empty() || size_of(PetscObjectComm(as_object(pc))) == 1) return;
  check(PCSetType(pc, PCBJACOBI));
  for (const auto& [name, value] : plan.block_options) set_option(name, value);
}

}  // namespace calor
