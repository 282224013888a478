#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// A bar between 10 and 0, and above it, beyond a gap, a second one that touches nothing.
const std::string two_bars =
    "-grid 21,11 -regions gap,top,hot,cold -region_gap_box 0,1,0.4,0.6 -region_gap_void -region_top_box 0,1,0.6,1\n"
    "-region_hot_box 0,0,0,0.4 -region_hot_temperature 10 -region_cold_box 1,1,0,0.4 -region_cold_temperature 0\n";

TEST(Islands, ALoosePieceIsReportedAndKeepsItsMean)
{
  const Solved run(two_bars);
  EXPECT_NEAR(run.flow("hot"), 4, 1e-6);
  EXPECT_DOUBLE_EQ(named(run.regions, "top").min, 5);
  EXPECT_DOUBLE_EQ(named(run.regions, "top").max, 5);
  const auto loose = [&](const std::string& name) {
    for (const Figure& figure : run.figures)
      if (figure.key == std::vector<std::string>{"loose_pieces", name}) return figure.value;
    throw failure("there is no figure loose_pieces.", name);
  };
  EXPECT_EQ(std::get<std::int64_t>(loose("count")), 1);
  EXPECT_NEAR(std::get<double>(loose("volume")), 0.4, 1e-12);

  for (const char* law : {"", "-conductivity 1+T/5"}) {
    const Solved started(two_bars + "-initial 2+4*x " + law);
    EXPECT_NEAR(started.flow("hot"), *law ? 8 : 4, 1e-5);
    EXPECT_NEAR(named(started.regions, "top").min, 4, 1e-12);
    EXPECT_NEAR(named(started.regions, "top").max, 4, 1e-12);
  }
}

TEST(Islands, ThoseThatGainOrLoseHeatAreRefusedWithTheWatts)
{
  EXPECT_THAT(refusal_of(two_bars + "-region_top_power 3"), AllOf(HasSubstr("region top"), HasSubstr("net 3 W")));
  EXPECT_THAT(refusal_of("-grid 9 -bc_xmin_flux 1000 -bc_xmax_flux -1001 -initial 1"), HasSubstr("loses a net 1 W"));
  EXPECT_THAT(refusal_of("-grid 101 -source x^2-0.33"), HasSubstr("insulated"));
  EXPECT_THAT(refusal_of("-grid 9,9"), HasSubstr("no single steady state"));
  // The two would balance, if they touched.
  EXPECT_THAT(refusal_of("-grid 11 -bc_xmin_flux 1 -bc_xmax_flux -1 -regions gap -region_gap_box 0.4,0.6 "
                         "-region_gap_void"),
              HasSubstr("gains a net 1 W"));
}

TEST(Islands, BalancedFluxesAreSolvedAboutTheMeanOfTheStart)
{
  for (const char* solver : {"", "-order 4", "-pc_type hypre", "-ksp_type preonly -pc_type lu", "-periodic y"}) {
    const Solved run(text("-grid 17,12,13 -conductivity 50 -bc_xmin_flux 1e3 -bc_xmax_flux -1e3 -initial 290+20*z\n",
                          "-exact 310-20*x -source 0 -bc_all_flux 0 ", solver));
    EXPECT_LT(run.worst_error(), 1e-5) << solver;
    EXPECT_NEAR(run.temperature.value().mean, 300, 1e-9) << solver;
  }
  const Solved beside(two_bars + "-region_top_source x-0.5 -initial 7");
  EXPECT_NEAR(beside.flow("hot"), 4, 1e-6);
  EXPECT_NEAR(named(beside.regions, "top").mean, 7, 1e-9);
  EXPECT_NEAR(named(beside.regions, "top").max, 7 + 1.0 / 24, 3e-4);
}

TEST(Islands, LoadsThatBalanceButForTheGridConvergeAtSecondOrder)
{
  const auto error = [](int nodes) {
    return Solved(text("-grid ", nodes, ",", nodes, ",", nodes, " -source 12*x^2-4 -exact 2*x^2-x^4-7/15\n",
                       "-bc_all_flux 0"))
        .worst_error();
  };
  EXPECT_NEAR(error(13) / error(25), 4, 0.2);
}

TEST(Islands, WithAConductivityOfTTheMeanIsKeptToo)
{
  // exp(T) falls by 5 from a to b, and the mean of T is then (a log a - b log b) / 5 - 1.
  const double a = 5.5, b = 0.5, mean = (a * std::log(a) - b * std::log(b)) / 5 - 1;
  const Solved run(text("-grid 401 -conductivity exp(T) -bc_xmin_flux 5 -bc_xmax_flux -5 -initial ", mean));
  ASSERT_TRUE(run.converged) << run.failure;
  EXPECT_NEAR(run.temperature.value().mean, mean, 1e-5);
  EXPECT_NEAR(run.temperature.value().max, std::log(a), 1e-4);
  EXPECT_NEAR(run.temperature.value().min, std::log(b), 1e-3);
}

}  // namespace
}  // namespace calor::test
