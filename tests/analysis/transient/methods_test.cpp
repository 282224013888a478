// The plan, the exponential method, and what PETSc's users expect of a TS.
#include <filesystem>
#include <fstream>
#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

TEST(TimePlan, StatingADefaultChangesNothing)
{
  for (const std::string model :
       {"-grid 7 -conductivity 1+T -source sin(t) -bc_xmin_temperature 300 -initial 300 -ts_max_time 1 ",
        "-grid 65,65 -initial 1 -bc_all_temperature 0 -ts_max_time 1e-4 "}) {
    const Solved plain(model);
    const Solved stated(
        model + "-ts_rtol 3e-5 -ts_adapt_type basic -ts_exact_final_time interpolate -ts_init_time 0 -ts_type " +
        plain.method.substr(0, plain.method.find(',')));
    EXPECT_EQ(stated.method, plain.method);
    EXPECT_EQ(stated.iterations, plain.iterations);
    EXPECT_EQ(difference(stated.last.temperature, plain.last.temperature), 0);
  }
}

TEST(TimePlan, TakesTheExponentialMethodWhereItPays)
{
  const auto type = [](const std::string& options) {
    return Case(options + " -ts_max_time 1").problem().plan.time.type;
  };
  EXPECT_EQ(type("-grid 99,99 -source x*floor(9*t)"), "exponential");
  for (const char* options :
       {"-grid 9,9", "-grid 99,99 -source t", "-grid 99,99 -source x<t", "-grid 99,99 -conductivity 1+T"})
    EXPECT_EQ(type(options), "arkimex") << options;
  EXPECT_THAT(refusal_of("-grid 9 -source t -ts_max_time 1 -ts_type exponential"), testing::HasSubstr("-source"));
}

TEST(TimePlan, KnowsBothNamesOfTheStep)
{
  for (const std::string name : {"-ts_dt", "-ts_time_step"}) {
    EXPECT_EQ(Solved("-grid 5 -ts_type beuler -ts_max_time 1 " + name + " 0.25").steps(), 4);
    EXPECT_THAT(refusal_of("-grid 5 -ts_type ftcs -ts_max_time 1 " + name + " 0.25"), testing::HasSubstr("unstable"));
  }
}

TEST(Exponential, QuenchesASquareInFewCycles)
{
  // The grid's own series, for the middle of 32 cells.
  using std::numbers::pi;
  double rod = 0;
  for (int n = 1; n < 32; n += 2)
    rod +=
        std::sin(n * pi / 2) / (16 * std::tan(n * pi / 64)) * std::exp(-0.05 * std::pow(64 * std::sin(n * pi / 64), 2));
  const Solved run(
      "-grid 33,33 -initial 1 -bc_all_temperature 0 -ts_max_time 0.05 -probe_p 0.5,0.5 -ts_type exponential");
  EXPECT_NEAR(run.probe(), rod * rod, 1e-5);
  EXPECT_LT(run.energy().imbalance, 1e-10);
  EXPECT_LT(run.iterations, 100);
}

TEST(Exponential, TakesOneStepForEachRowOfATrace)
{
  const std::string chip =
      "-grid 17,9 -conductivity y>0.5?100:1 -bc_ymax_flux (x<0.5)*(2+sin(7*floor(t/0.01))) -bc_ymin_htc 50 "
      "-bc_ymin_ambient 0 -ts_max_time 0.6 ";
  const Solved run(chip + "-ts_type exponential"), fine(chip + "-ts_type arkimex -ts_dt 0.002");
  EXPECT_EQ(run.steps(), 60);
  EXPECT_LT(run.iterations, 60 * 20);
  EXPECT_LT(difference(run.last.temperature, fine.last.temperature), 2e-4);
  EXPECT_LT(run.energy().imbalance, 1e-10);
}

TEST(Petsc, MatchstepEndsOnTimeAndStepoverBeyond)
{
  const std::string rod = "-grid 5 -source 1 -ts_max_time 0.01 -ts_type beuler -ts_dt 0.008 -ts_exact_final_time ";
  EXPECT_EQ(Solved(rod + "matchstep").clock.value().time, 0.01);
  EXPECT_EQ(Solved(rod + "stepover").clock.value().time, 0.016);
}

TEST(Petsc, TheMonitorShowsTheTrueFirstStep)
{
  if (is_parallel()) GTEST_SKIP();
  testing::internal::CaptureStdout();
  const Solved run(
      "-grid 5 -source 1 -ts_max_time 1 -ts_type beuler -ts_dt 0.5 -output_times 0.125 -output unused.h5 -ts_monitor");
  EXPECT_THAT(testing::internal::GetCapturedStdout(), testing::StartsWith("0 TS dt 0.125 time 0."));
}

TEST(Petsc, TheVtkMonitorWritesTheGrid)
{
  const std::string stem = testing::TempDir() + text("calor_monitor_", all_max(PETSC_COMM_WORLD, int(getpid())));
  const Solved run("-grid 7,5 -source 1 -ts_max_steps 1 -ts_monitor_solution_vtk " + stem + "-%03d.vts");
  if (rank_of(PETSC_COMM_WORLD) > 0) return;
  std::stringstream contents;
  contents << std::ifstream(stem + "-001.vts").rdbuf();
  EXPECT_THAT(contents.str(), testing::AllOf(testing::HasSubstr("0 6 0 4 0 0"), testing::HasSubstr("temperature")));
  for (const char* ending : {"-000.vts", "-001.vts"}) std::filesystem::remove(stem + ending);
}

TEST(Petsc, EveryVariantFindsItsFirstSlopeAndBalances)
{
  std::vector<std::string> methods{"arkimex",
                                   "arkimex -ts_arkimex_type 4 -ts_arkimex_fully_implicit",
                                   "arkimex -ts_arkimex_type 1bee",
                                   "rosw -ts_rosw_type rodas3",
                                   "bdf -ts_bdf_order 3",
                                   "theta -ts_theta_theta 0.7 -ts_theta_endpoint",
                                   "alpha",
                                   "rk -ts_rk_type 5dp",
                                   "ssp -ts_ssp_type rk104",
                                   "arkimex -snes_mf_operator"};
  if (PETSC_VERSION_LT(3, 19, 0)) methods.emplace_back("cn -snes_type newtontr");  // later ones want a transpose
  if (PETSC_VERSION_GE(3, 20, 0)) methods.emplace_back("dirk");
  for (const std::string& method : methods) {
    const Solved run(
        "-grid 3 -source t>0.5?2:0 -bc_xmin_htc 1e-3 -bc_xmin_ambient 0 -ts_max_time 1 -ts_dt 0.05 -ts_type " + method);
    EXPECT_NEAR(run.energy().source, 1, 1e-7) << method;
    EXPECT_NEAR(run.energy().stored, 1 - 2.5e-4, 5e-5) << method;
    EXPECT_LT(run.energy().imbalance, 1e-7) << method;
  }
}

TEST(Petsc, WhatCannotWorkIsRefusedByName)
{
  EXPECT_THAT(refusal_of("-grid 5 -ts_max_time 1 -ts_type alpha -ts_alpha_radius 0.5"),
              testing::HasSubstr("-ts_alpha_radius"));
  for (const std::string choice : {"-snes_type fas", "-snes_type ngs", "-snes_fd_color", "-ts_adapt_type cfl",
                                   "-ts_type glee", "-ts_save_trajectory"})
    EXPECT_THAT(refusal_of("-grid 5 -conductivity 1+T -ts_max_time 1 " + choice), testing::HasSubstr(choice));
}

}  // namespace
}  // namespace calor::test
