// Every type of solver that PETSc lists gives the right answer, says that it has not, or is refused by name.
#include <petscts.h>

#include "solvers/register.hpp"
#include "support/solved.hpp"

namespace calor::test {
namespace {

std::vector<std::string> names_in(PetscErrorCode (*initialise)(), const PetscFunctionList& list)
{
  const char** names = nullptr;
  int count = 0;
  check(initialise());
  register_solvers();
  check(PetscFunctionListGet(list, &names, &count));
  std::vector<std::string> all(names, std::find(names, names + count, nullptr));
  check(PetscFree(names));
  return all;
}

/// Returns how many of the types solve it.
int sweep(const std::string& options, const std::vector<std::string>& types, double expected, double tolerance)
{
  int solved = 0;
  const WarningSink quiet([](const std::string&) {});
  for (const std::string& type : types) {
    SCOPED_TRACE(options + type);
    try {
      const Solved run(options + type);
      if (!run.converged) continue;
      EXPECT_NEAR(run.probe(), expected, tolerance);
      ++solved;
    } catch (const Error& error) {
      if (error.status() == Status::not_converged) continue;
      EXPECT_EQ(error.status(), Status::bad_input) << error.what();
      EXPECT_THAT(error.what(), testing::HasSubstr(type));
    }
  }
  return solved;
}

// T = 300 + x (1 - x), which the grid holds exactly.
const std::string strip = "-grid 9,9 -source 2 -bc_xmin_temperature 300 -bc_xmax_temperature 300 -probe_p 0.5,0.5 ";

TEST(EveryType, OfKrylovMethod)
{
  EXPECT_GE(sweep(strip + "-ksp_max_it 200 -ksp_type ", names_in(KSPInitializePackage, KSPList), 300.25, 1e-5), 35);
}

TEST(EveryType, OfPreconditioner)
{
  EXPECT_GE(sweep(strip + "-ksp_max_it 200 -pc_type ", names_in(PCInitializePackage, PCList), 300.25, 1e-5), 20);
}

TEST(EveryType, OfNonlinearSolver)
{
  // T + T^2 / 2 = x (1 - x)
  EXPECT_GE(
      sweep("-grid 9,9 -source 2 -conductivity 1+T -bc_xmin_temperature 0 -bc_xmax_temperature 0 -probe_p 0.5,0.5 "
            "-snes_max_it 20 -snes_type ",
            names_in(SNESInitializePackage, SNESList), std::sqrt(1.5) - 1, 1e-3),
      2);
}

TEST(EveryType, OfTimeStepper)
{
  std::vector<std::string> types = names_in(TSInitializePackage, TSList);
  types.insert(types.end(), {"ftcs", "rkl2"});  // which are registered on first use
  // An insulated rod with T = 1 + t.
  EXPECT_GE(
      sweep("-grid 7 -source 1 -initial 1 -probe_p 0.5 -ts_max_time 0.02 -ts_dt 0.005 -ts_type ", types, 1.02, 1e-6),
      10);
}

TEST(EveryType, OfMatrix)
{
  const std::vector<std::string> types{"aij", "baij", "sbaij", "sell", "dense", "shell", "is", "hypre"};
  EXPECT_GE(sweep(strip + "-pc_type jacobi -dm_mat_type ", types, 300.25, 1e-5), 4);
}

TEST(StockMultigrid, WorksInsideOtherPreconditioners)
{
  const std::string square = "-grid 33,33 -source 2 -bc_xmin_temperature 0 -bc_xmax_temperature 0 -probe_p 0.5,0.5 ";
  for (const char* nest :
       {"-pc_type composite -pc_composite_pcs jacobi,mg -pc_composite_type multiplicative",
        "-pc_type ksp -ksp_pc_type mg -ksp_ksp_type richardson -ksp_ksp_max_it 1 -ksp_ksp_norm_type none",
        "-pc_type telescope -telescope_ksp_type preonly -telescope_pc_type mg",
        "-pc_type mg -pc_mg_levels 2 -mg_coarse_pc_type gamg"}) {
    const Solved run(square + "-ksp_type fgmres " + nest);
    EXPECT_NEAR(run.probe(), 0.25, 1e-6) << nest;
    EXPECT_LE(run.iterations, 20) << nest;
  }
}

}  // namespace
}  // namespace calor::test
