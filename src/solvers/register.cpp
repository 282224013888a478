#include "solvers/register.hpp"

#include "solvers/bordered.hpp"
#include "solvers/fused_cg.hpp"
#include "solvers/multigrid/gmg.hpp"
#include "solvers/red_black.hpp"

namespace calor {

void register_solvers()
{
  check(ISInitializePackage());  // rank 0 alone would, for the coarse solve, and -log_view would mix up the events
  check(PCRegister(Gmg::name, [](PC pc) { return callback([&] { install(pc, std::make_shared<Gmg>()); }); }));
  check(PCRegister(RedBlack::name, [](PC pc) { return callback([&] { install(pc, std::make_shared<RedBlack>()); }); }));
  check(PCRegister(Bordered::name, [](PC) { return PetscErrorCode(0); }));  // Bordered::wrap() does the rest
  check(KSPRegister(fused_cg_name, [](KSP ksp) { return callback([&] { install_fused_cg(ksp); }); }));
}

}  // namespace calor
