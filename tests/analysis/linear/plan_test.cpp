// The plan follows from the values of options, never from their presence.
#include "input/options/catalogue.hpp"
#include "support/solved.hpp"

namespace calor::test {
namespace {

// Three layers in series, across which a small residual is much of the heat.
const std::string layers =
    "-grid 41,12 -conductivity abs(x-0.5)<0.1?1:1e6 -bc_xmin_temperature 300 -bc_xmax_temperature 301 ";
constexpr double layers_flow = 1 / (0.2 + 0.8e-6);

void expect_same(const Solved& run, const Solved& plain)
{
  EXPECT_EQ(run.method, plain.method);
  EXPECT_EQ(run.iterations, plain.iterations);
  EXPECT_EQ(run.decay_rates, plain.decay_rates);
  if (plain.temperature) {
    EXPECT_EQ(difference(run.last.temperature, plain.last.temperature), 0);
  }
}

TEST(Plan, StatingAnyDefaultOfTheCatalogueChangesNothing)
{
  const WarningSink quiet([](const std::string&) {});
  const std::string held = "-grid 9,8 -bc_xmin_temperature 1 ";
  for (const std::string& base : {layers, held + "-source 1 -conductivity 1+T ",
                                  held + "-ts_max_time 1e-3 -ts_max_steps 3 ", held + "-analysis modes "}) {
    const Solved plain(base);
    int stated = 0;
    for (const input::Section& section : input::catalogue())
      for (const input::Option& option : section.options) {
        const std::string name = text("-", option.name, " ");
        // The default of -ksp_rtol is that of a linear steady run.
        if (option.preset.empty() || name.find("NAME") != name.npos || base.find(name) != base.npos ||
            (name == "-ksp_rtol " && base != layers))
          continue;
        SCOPED_TRACE(base + name);
        try {
          expect_same(Solved(text(base, name, option.preset)), plain);
          ++stated;
        } catch (const Error& error) {
          // One that needs another option, such as -grid_growth, is refused by name.
          EXPECT_NE(section.group, input::Group::petsc);
          EXPECT_NE(section.group, input::Group::registered);
          EXPECT_THAT(error.what(), testing::HasSubstr(std::string(option.name)));
        }
      }
    EXPECT_GE(stated, 15);
  }
}

TEST(Plan, StatingWhatPetscWouldShowChangesNothing)
{
  const Solved plain(layers);
  EXPECT_NEAR(plain.flow("xmax"), layers_flow, 1e-5);
  for (const char* options :
       {"-ksp_type cgfused -pc_type gmg", "-ksp_atol 0", "-ksp_max_it 1000", "-ksp_max_it 100000", "-ksp_pc_side left",
        "-ksp_norm_type unpreconditioned", "-ksp_convergence_test default", "-ksp_initial_guess_nonzero false",
        "-ksp_error_if_not_converged", "-ksp_gmres_restart 30", "-ksp_cg_single_reduction false", "-ksp_divtol 1e12"}) {
    SCOPED_TRACE(options);
    expect_same(Solved(layers + options), plain);
  }
}

TEST(Plan, OnlyALooserToleranceStopsBeforeTheHeatBalances)
{
  EXPECT_NEAR(Solved(layers + "-ksp_rtol 5e-9").flow("xmax"), layers_flow, 1e-5);
  EXPECT_LT(Solved(layers + "-ksp_rtol 1e-4").iterations, Solved(layers).iterations);
}

TEST(Plan, LooseningALimitNeverTurnsASolveIntoAFailure)
{
  for (const char* base : {"-conductivity 1+100*x*y", "-conductivity 1+20*T",
                           "-conductivity 1+1e3*t*x -ts_max_time 0.1 "
                           "-ts_type beuler -ts_dt 0.025 -pc_gmg_coarse_size 9"}) {
    bool solved = false;
    for (const int most : {2, 5, 8, 12, 24, 40, 80, 10000}) {
      const Solved run(text("-grid 17,17 -source 10 -bc_xmin_temperature 0 ", base, " -ksp_max_it ", most));
      EXPECT_TRUE(run.converged || !solved) << base << " within " << most;
      solved = solved || run.converged;
    }
    EXPECT_TRUE(solved) << base;
  }
}

TEST(Plan, SaysWhatItHasChosen)
{
  const auto line = [](const std::string& options) { return Case(layers + options).problem().plan.linear.describe(); };
  EXPECT_EQ(line(""), "cgfused with gmg, matrix-free; goes on until the heat balances");
  EXPECT_EQ(line("-pc_type asm -ksp_rtol 1e-3"), "gmres with asm, assembled");
  EXPECT_EQ(line("-ts_max_time 1 -ts_type ftcs"), "");
}

}  // namespace
}  // namespace calor::test
