// Switches, -stop_when, loads that jump with T, and the regions' own starts and columns.
#include "support/solved.hpp"

namespace calor::test {
namespace {

template <class Value>
Value figure_of(const Result& result, const std::vector<std::string>& key)
{
  const auto found = std::ranges::find(result.figures, key, &Figure::key);
  if (found == result.figures.end()) throw failure("there is no figure ", key.back());
  return std::get<Value>(found->value);
}

std::vector<double> flips_of(const Result& result)
{
  return figure_of<std::vector<double>>(result, {"switches", "heater", "times"});
}

/// dT/dt = 2 heater - T, so it flips at ln 4, and then after each ln 3.
const std::string lump =
    "-grid 3 -conductivity 1e-12 -source 2*heater -bc_all_htc 0.25 -bc_all_ambient 0 -probe_s 0 -ts_max_time 4 "
    "-switch_heater_on s<0.5 -switch_heater_off s>1.5 ";

TEST(Switches, FlipAtTheInstantUnderEveryStepper)
{
  for (const char* method : {"", "-ts_type exponential", "-ts_type bdf -ts_rtol 1e-6", "-ts_type rosw", "-ts_type rk",
                             "-ts_type rkl2 -ts_rtol 1e-6", "-ts_type cn -ts_dt 0.02", "-ts_type ssp -ts_dt 0.02",
                             "-ts_type ftcs -ts_dt 0.001"}) {
    const Solved run(lump + method);
    EXPECT_THAT(flips_of(run), testing::Pointwise(testing::DoubleNear(3e-3), {std::log(4), std::log(12), std::log(36)}))
        << method;
    EXPECT_EQ(figure_of<std::int64_t>(run, {"switches", "heater", "state"}), 0) << method;
    EXPECT_LT(run.energy().imbalance, 1e-7) << method;
  }
}

TEST(Switches, SurviveACheckpoint)
{
  const std::string options = lump + "-checkpoint unused.h5 -ts_type cn -ts_dt 0.1 ";
  const Solved whole(options), first(options + "-ts_max_steps 14"), second(options, {}, &first.last);
  EXPECT_EQ(flips_of(first).size(), 1);
  EXPECT_THAT(flips_of(second), testing::Pointwise(testing::DoubleNear(1e-6), flips_of(whole)));
  EXPECT_EQ(second.steps(), whole.steps());
}

TEST(Switches, FollowAShortWindowOfTime)
{
  for (const char* method : {"", "-ts_type beuler -ts_dt 0.25"}) {
    const Solved run(text(
        "-grid 3 -ts_max_time 1 -source 1e4*heater -switch_heater_on t>0.6&&t<0.6001 -switch_heater_off t>=0.6001 ",
        method));
    EXPECT_NEAR(run.energy().stored, 1, 1e-6) << method;
  }
}

TEST(Switches, ThatChatterAreNamed)
{
  const std::string rod = "-grid 3 -source 2*heater-1 -probe_s 0 -ts_max_time 4 ";
  for (const char* conditions :
       {"-switch_heater_on s<1 -switch_heater_off s>1", "-switch_heater_on s<2 -switch_heater_off s>1"})
    EXPECT_THAT(Solved(rod + conditions).failure, testing::HasSubstr("heater chatters")) << conditions;
}

TEST(StopWhen, EndsAtTheInstant)
{
  const std::string cooling = "-grid 3 -initial 1 -source -T -probe_p 0.5 -ts_max_time 50 -stop_when ";
  for (const char* condition : {"p<0.25", "p<0.25&&p>0.2499"}) {
    const Solved run(cooling + condition);
    EXPECT_TRUE(figure_of<bool>(run, {"stopped"}));
    EXPECT_NEAR(run.clock.value().time, std::log(4), 3e-4) << condition;
    EXPECT_NEAR(run.probe(), 0.25, 1e-6) << condition;
  }
  EXPECT_EQ(Solved(cooling + "p<2").steps(), 0);
  EXPECT_FALSE(figure_of<bool>(Solved(cooling + "p<-1"), {"stopped"}));
}

TEST(JumpWithTemperature, HoldsTheNodesAtTheJump)
{
  for (const char* method : {"", "-ts_type bdf", "-ts_type beuler -ts_dt 0.25"})
    for (const char* load : {"-source T<1?10:0 -bc_all_htc 1", "-source 10 -bc_all_htc T<1?1:100"}) {
      const Solved run(text("-grid 5 -bc_all_ambient 0 -ts_max_time 5 -probe_p ", load[8] == 'T' ? "0.5 " : "0 ", load,
                            " ", method));
      EXPECT_NEAR(run.probe(), 1, 5e-4) << load << method;
      EXPECT_LT(run.steps(), 200) << load << method;
    }
}

TEST(RegionInitial, GivesSharedNodesTheHeatOfTheirParts)
{
  const std::string rod =
      "-grid 5 -initial 10 -ts_max_time 200 -region_a_box 0,0.25 -region_a_initial 100 -region_a_density 3 ";
  EXPECT_NEAR(Solved(rod + "-regions a").temperature.value().mean, 55, 1e-3);
  // Freezing gives 0.75 kg times 20 J/kg more.
  EXPECT_NEAR(
      Solved(rod + "-regions a -region_a_latent_heat 20 -region_a_melting_range 90,91").temperature.value().mean, 65,
      1e-3);
  // A later region without a start of its own has that of the one around it.
  EXPECT_NEAR(Solved(rod + "-regions a,b -region_b_box 0,0.25 -region_b_density 9").temperature.value().mean, 77.5,
              1e-3);
}

TEST(HistoryRegions, AreThoseOfTheSummary)
{
  const Solved run(
      "-grid 9,7 -source x -ts_max_time 0.1 -regions a -region_a_box 0.25,0.75,0,0.5 -history unused.csv "
      "-history_regions a");
  EXPECT_NEAR(named(run.readings.value().extras, "regions.a.mean"), named(run.regions, "a").mean, 1e-14);
  EXPECT_EQ(named(run.readings.value().extras, "regions.a.max"), named(run.regions, "a").max);
}

}  // namespace
}  // namespace calor::test
