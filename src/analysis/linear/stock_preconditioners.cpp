#include "analysis/linear/stock_preconditioners.hpp"

#include "petsc/options.hpp"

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

void prepare_stock_multigrid(KSP ksp, const Grid& grid)
{
  if (is_one_of(string_option("-pc_mg_galerkin").value_or(""), {"none", "mat", "pmat"}))
    throw bad_input("-pc_type mg needs -pc_mg_galerkin both: calor does not discretise the model on coarser grids");
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  // The PC alone gets the DM, so that the KSP does not ask it for the operator.
  check(PCSetDM(pc, grid.dmda()));
  const int levels = integer_option("-pc_mg_levels").value_or(levels_for(grid));
  if (levels == 1 && !has_option("-pc_mg_levels"))
    warn(grid.comm(),
         "-pc_type mg cannot halve this grid, so it only smooths: it needs an even number of cells along "
         "each axis. -pc_type gmg takes any size");
  check(PCMGSetLevels(pc, levels, nullptr));
  check(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
}

void factor_by_blocks(KSP ksp, const std::string& type)
{
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, PCBJACOBI));
  const auto pass_on = [](const std::string& name, const std::string& value) {
    check(PetscOptionsSetValue(nullptr, ("-sub_" + name.substr(1)).c_str(), value.empty() ? nullptr : value.c_str()));
  };
  pass_on("-pc_type", type);
  for (const std::string& name : options_starting("-pc_factor_"))
    pass_on(name, string_option(name.c_str()).value_or(""));
}

}  // namespace calor
