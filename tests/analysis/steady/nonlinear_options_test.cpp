#include <petscsnes.h>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

const std::string stepped_bar = "-grid 41 -conductivity T<30?1:1e4 -bc_xmin_temperature 0 -bc_xmax_temperature 100 ";
const std::string heated_cube = "-grid 17,17,17 -source 1 -bc_all_temperature 0 -probe_p 0.5,0.5,0.5 -conductivity ";

TEST(NewtonOptions, StatingADefaultChangesNothing)
{
  for (const std::string& options :
       {stepped_bar, std::string("-grid 9,9 -conductivity 1+T^2 -bc_all_temperature 4*x ")}) {
    const Solved plain(options);
    for (const char* stated :
         {"-snes_max_it 100", "-snes_rtol 1e-8", "-snes_atol 0", "-snes_stol 1e-13", "-ksp_rtol 1e-8",
          "-snes_type newtonls", "-snes_fd 0", "-snes_ksp_ew false", "-snes_grid_sequence 0"}) {
      const Solved run(options + stated);
      EXPECT_EQ(run.flow("xmax"), plain.flow("xmax")) << stated;
      EXPECT_EQ(run.iterations, plain.iterations) << stated;
    }
  }
}

TEST(NewtonOptions, ALooserLimitNeverTurnsASolveIntoAFailure)
{
  for (const char* looser : {"-snes_max_it 1000", "-snes_max_funcs 1000000", "-snes_rtol 1e-7", "-snes_atol 1e-9",
                             "-snes_stol 1e-10", "-ksp_max_it 5000", "-ksp_rtol 1e-6"})
    EXPECT_NEAR(Solved(stepped_bar + looser).flow("xmax"), 700030, 1) << looser;
  bool has_converged = false;
  for (const int most : {1, 5, 11, 12, 13, 49, 50, 99}) {
    const bool converged = Solved(text(stepped_bar, "-snes_max_it ", most)).converged;
    EXPECT_TRUE(converged || !has_converged) << most;
    has_converged = converged;
  }
  EXPECT_TRUE(has_converged);
}

TEST(NewtonOptions, DifferencesGiveTheSameStepsAsTheJacobian)
{
  for (const std::string grid :
       {"-grid 7,6 -region_hole_box 0.5,1,0.6,1", "-grid 5,3,3 -region_hole_box 0.5,1,0.5,1,0,0.5"}) {
    const std::string options = grid +
                                " -conductivity 1+T*T+x*T -bc_xmin_temperature 1+y -bc_xmax_htc T -bc_xmax_ambient 0\n"
                                "-regions hole -region_hole_void -ksp_rtol 1e-10 ";
    const Solved exact(options);
    for (const char* how : {"-snes_fd", "-snes_fd_color", "-snes_fd -pc_type jacobi", "-snes_mf_operator"}) {
      const Solved run(options + how);
      EXPECT_NEAR(run.flow("xmin"), exact.flow("xmin"), 1e-7) << how;
      EXPECT_EQ(run.newton_iterations, exact.newton_iterations) << how;
    }
  }
}

TEST(NewtonOptions, EveryTypeIsRightOrSaysThatItIsNot)
{
  const std::string bar = "-grid 9 -conductivity 1+T -bc_xmin_temperature 0 -bc_xmax_temperature 2 -snes_type ";
  PetscFunctionList types = nullptr;
  const char** names = nullptr;
  int count = 0;
  check(SNESInitializePackage());
  check(PetscFunctionListDuplicate(SNESList, &types));
  check(PetscFunctionListGet(types, &names, &count));
  for (const char* name : std::span(names, count)) {
    if (!name) break;
    const std::string type = name;
    try {
      const Solved run(bar + type);
      if (run.converged) EXPECT_NEAR(run.flow("xmax"), 4, 1e-5) << type;
      else EXPECT_THAT(run.failure, HasSubstr(type));
      EXPECT_TRUE(run.converged || !type.starts_with("newton")) << type;
    } catch (const Error& error) {
      EXPECT_EQ(error.status(), Status::bad_input) << error.what();
      EXPECT_THAT(error.what(), HasSubstr(type));
    }
  }
  check(PetscFree(names));
  check(PetscFunctionListDestroy(&types));
}

TEST(NewtonOptions, NoLineSearchTakesAnInfiniteResidualForConvergence)
{
  // The integral of k is at most 1/2, so this flux has no steady state.
  for (const char* search : {"shell", "basic", "bt", "cp"})
    EXPECT_FALSE(
        Solved(text("-grid 9 -conductivity 1-T -bc_xmin_temperature 0 -bc_xmax_flux 1 -snes_linesearch_type ", search))
            .converged)
        << search;
}

TEST(NewtonCost, OneLawOfConductivityKeepsConjugateGradients)
{
  const Solved plain(heated_cube + "1");
  for (const char* law : {"1+10*T", "(1+x)*exp(9*T)"}) {
    const Solved run(heated_cube + law), exact(heated_cube + law + " -snes_linesearch_type bt");
    EXPECT_THAT(run.method, HasSubstr("cgfused"));
    EXPECT_THAT(exact.method, HasSubstr("gmres"));
    EXPECT_NEAR(run.probe(), exact.probe(), 1e-9) << law;
    EXPECT_LE(run.iterations, 2 * plain.iterations) << law;
  }
  const Solved radiating("-grid 17,17,17 -conductivity 20 -source 1e5 -bc_all_emissivity 0.8 -bc_all_ambient 300");
  EXPECT_LE(radiating.iterations, 2 * plain.iterations);
}

TEST(NewtonRamps, AHeaterWithACapComesToRestOnIt)
{
  // It works within sqrt(2 / q) of each face.
  const Solved run("-grid 201 -source T<1?100:0 -bc_all_temperature 0 -probe_p 0.5");
  EXPECT_NEAR(run.probe(), 1, 1e-5);
  EXPECT_NEAR(run.flow("xmin"), -std::sqrt(200), 0.01);
  EXPECT_LT(run.energy().imbalance, 1e-7);
  // Neither coefficient balances this flux, so the face stays at the jump.
  EXPECT_NEAR(Solved("-grid 5 -bc_xmin_flux 750 -bc_xmax_htc T<350?10:20 -bc_xmax_ambient 300 -probe_p 1").probe(), 350,
              1e-3);
}

}  // namespace
}  // namespace calor::test
