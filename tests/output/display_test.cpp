// The summary, the report, the picture and the progress line.
#include <cmath>
#include <map>

#include "output/report.hpp"
#include "scripted_run.hpp"

namespace calor::scripted {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

Result some_result()
{
  Result result;
  result.iterations = 7;
  result.temperature = {1, 3, 2};
  result.readings = {{{"a \"b\" \xff", 0.1 + 0.2}}, {{"xmin", -4}}, {4, 0, std::nan("")}};
  for (int region = 0; region < 30; ++region) result.regions.emplace_back(text("r", region), Statistics{1, 2, 1.5});
  result.decay_rates = {0, 4};
  result.spectrum = {std::nullopt, 0.5, 1.25, 2};
  return result;
}

TEST(Summary, HoldsExactlyWhatApplies)
{
  const ScriptedRun run(problem_on({9, 5}, Analysis::steady));
  const Named<double> list = summary_figures(summary_json(run.problem, run.grid, some_result(), {0.5, 1000}));
  const std::map<std::string, double> figures(list.begin(), list.end());
  EXPECT_EQ(figures.at("grid.1"), 5);
  EXPECT_EQ(figures.at("ranks"), size_of(PETSC_COMM_WORLD));
  EXPECT_EQ(figures.at("temperature.mean"), 2);
  EXPECT_EQ(figures.at("probes.a \"b\" \uFFFD"), 0.1 + 0.2);
  EXPECT_EQ(figures.at("regions.r29.max"), 2);
  EXPECT_EQ(figures.at("modes.time_constants.1"), 0.25);
  EXPECT_TRUE(std::isnan(figures.at("energy.imbalance")));
  for (const char* key : {"grid.2", "steps", "error.rms", "spectrum.condition_number"})
    EXPECT_FALSE(figures.contains(key));
}

TEST(Report, IsShortAndHasUnits)
{
  ScriptedRun run(problem_on({9, 5}, Analysis::steady));
  Result result = some_result();
  for (const auto& region : result.regions) run.problem.regions.emplace_back().name = region.first;
  EXPECT_THAT(report(run.problem, run.grid, result, {}, {"a.h5"}),
              AllOf(HasSubstr("9 x 5 nodes"), HasSubstr("solid, W/m\n"), HasSubstr("and 6 more"),
                    HasSubstr("time constant 0.25 s"), HasSubstr("a.h5")));
  result.converged = false;
  EXPECT_THAT(report(run.problem, run.grid, result, {}, {}), Not(HasSubstr("temperature")));
}

TEST(Report, GroupsFurtherFiguresByTheirKeys)
{
  ScriptedRun run(problem_on({9, 5}, Analysis::steady));
  for (const char* name : {"air", "fin"}) run.problem.regions.emplace_back().name = name;
  Result result;
  result.regions = {{"fin", {1, 3, 2}}};
  result.figures = {{{"regions", "fin", "volume"}, 4.0, "m^3"},
                    {{"regions", "air", "area"}, 5.0, "m^2"},
                    {{"stopped"}, false},
                    {{"switches", "my_heater", "state"}, std::int64_t(1)},
                    {{"switches", "my_heater", "times"}, std::vector<double>{1, 2, 3, 4, 5, 6, 7, 8}, "s"},
                    {{"effective", "conductivity", "xx"}, 1.5, "W/(m K)"},
                    {{"effective", "tortuosity", "x"}, double(NAN)},
                    {{"effective", "conductivity", "yy"}, 2.0, "W/(m K)"},
                    {{"effective", "conducting_fraction"}, 0.25},
                    {{"sensitivity", "probes", "tip", "k"}, -3.0},
                    {{"loose_pieces", "count"}, std::int64_t(2)}};
  EXPECT_THAT(report(run.problem, run.grid, result, {}, {}), HasSubstr(R"(
regions, K
  air           area 5 m^2/m
  fin           min 1, mean 2, max 3, volume 4 m^3/m
switches
  my_heater     state 1, times 1 2 3 4 5 ... 8 s (8 in all)
effective
  conductivity        xx 1.5, yy 2 W/(m K)
  tortuosity          x none
  conducting fraction 0.25
sensitivity, per unit of each parameter
  probes.tip    k -3
loose pieces    count 2
cost)"));
}

TEST(Picture, ShowsASmallGridAsNumbersWithTheHighestRowFirst)
{
  const ScriptedRun run(problem_on({3, 2}));
  EXPECT_EQ(draw_field(run.grid, run.field(0), "T", false),
            "T\n     100     101     102\n       0       1       2\nfrom 0 to 102\n");
  EXPECT_THAT(draw_field(run.grid, run.field(-3), "T", false), HasSubstr("\n -3000000 -2999999 -2999998\n"));
}

TEST(Picture, ShadesTheMiddlePlaneAndIsTheSameOnAnyRanks)
{
  const ScriptedRun shared(problem_on({40, 11, 5})), alone(problem_on({40, 11, 5}), PETSC_COMM_SELF);
  const std::string picture = draw_field(shared.grid, shared.field(0), "T", false);
  EXPECT_THAT(picture, AllOf(HasSubstr("T, at z = 2\n@@@"), HasSubstr("...\n20000 ..::"), HasSubstr("@@ 21039\n"),
                             Not(HasSubstr("\033"))));
  EXPECT_EQ(picture, draw_field(alone.grid, alone.field(0), "T", false));
  EXPECT_THAT(draw_field(shared.grid, shared.field(0), "T", true), HasSubstr("\033[48;5;229"));
}

TEST(Picture, ShowsARodAsAProfile)
{
  const ScriptedRun run(problem_on({72}));
  const std::string shades = ".:-=+*#%@";
  std::string expected = "T\n";
  for (int level = 8; level >= 0; --level) {
    for (int node = 0; node < 72; ++node) expected += node / 8 >= level ? shades[node / 8] : ' ';
    expected += "\n";
  }
  EXPECT_EQ(draw_field(run.grid, run.field(0), "T", false), expected + "0 ..::--==++**##%%@@ 71\n");
}

TEST(ProgressMeter, EstimatesFromThisRunAloneAndGrowsRareInALog)
{
  ProgressMeter log(false, 0.5);
  EXPECT_FALSE(log.is_due(1));
  EXPECT_EQ(log.update(100, 0.6, {3, 40, 0, {}}), "calor: 60%, step 40, time 3 s, about 6 min 40 s left\n");
  EXPECT_FALSE(log.is_due(120));
  EXPECT_TRUE(log.is_due(130));
  EXPECT_THAT(log.update(150, 0.8, {}), HasSubstr("about 50"));
  EXPECT_EQ(log.clear(), "");

  ProgressMeter terminal(true, 0);
  EXPECT_THAT(terminal.update(1, 0.5, {}), AllOf(HasSubstr("\r"), Not(HasSubstr("\n"))));
  EXPECT_NE(terminal.clear(), "");
}

}  // namespace
}  // namespace calor::scripted
