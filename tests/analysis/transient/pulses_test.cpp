// No heat goes missing, however short or narrow the load.
#include <iomanip>
#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

constexpr double root_pi = 1 / std::numbers::inv_sqrtpi;

/// The warnings of a run, one after another.
std::string warnings_of(const std::string& options)
{
  std::string all;
  const WarningSink sink([&](const std::string& message) { all += message + "\n"; });
  const Solved run(options);
  return all;
}

TEST(Pulses, OfRandomWidthAndPlaceReachEveryStepper)
{
  std::mt19937 random(2024);
  const auto between = [&](double low, double high) { return low + (high - low) * double(random()) / 0x1p32; };
  for (const char* type : {"arkimex", "bdf", "rosw", "beuler", "cn", "alpha", "rk", "rkl2", "ssp", "euler", "ftcs"}) {
    const double width = std::pow(10, between(-7, -2)), time = between(0.1, 0.9);
    const double radius = std::pow(10, between(-5, -1.5)), place = between(0.2, 0.8);
    // The steep start makes the pulse too small for any error estimate to notice.
    const std::string options =
        text(std::setprecision(17), "-grid 6 -conductivity 0.01 -initial 1e4*x -ts_max_time 1 -source exp(-((t-", time,
             ")/", width, ")^2)*exp(-((x-", place, ")/", radius, ")^2/2)/(",
             width * radius * std::sqrt(2) * root_pi * root_pi, ") -ts_type ", type);
    const Solved run(options);
    EXPECT_NEAR(run.energy().stored, 1, 0.01) << options;
    EXPECT_NEAR(run.energy().source, run.energy().stored, 1e-4) << options;
  }
}

TEST(Pulses, AreFoundInATrainInADipAndInAHeldValue)
{
  EXPECT_NEAR(Solved("-grid 3 -ts_max_time 3e-8 -source exp(-((mod(t,1e-8)-5e-9)/1e-13)^2)/1e-13").energy().stored,
              3 * root_pi, 0.01);
  EXPECT_NEAR(Solved("-grid 3 -ts_max_time 1 -source 1e3*(1-exp(-((t-0.7)/1e-4)^2))").energy().stored,
              1e3 - 0.1 * root_pi, 1e-3);
  // The first free node, behind a conductance of 1e-6, takes that share of the pulse's integral and keeps it.
  const Solved held(
      "-grid 3 -conductivity 5e-7 -initial 300 -ts_max_time 1 -bc_xmin_temperature 300+1e6*exp(-((t-0.3)/1e-5)^2)");
  EXPECT_NEAR(held.energy().stored / 1e-5, root_pi, 0.01);
}

TEST(FixedSteps, SeeTheirOwnSideOfAJump)
{
  for (const char* type :
       {"beuler", "cn", "bdf", "arkimex", "rosw", "alpha", "rk", "rkl2", "euler", "ftcs", "exponential"})
    for (const char* source : {"t>=0.3&&t<0.7", "t>0.3&&t<=0.7"})
      EXPECT_NEAR(
          Solved(text("-grid 3 -ts_max_time 1 -ts_dt 0.1 -source ", source, " -ts_type ", type)).energy().stored, 0.4,
          1e-7)
          << type << " " << source;
}

TEST(FixedSteps, WarnOfAPulseThatTheyPassOver)
{
  if (is_parallel()) GTEST_SKIP();
  const std::string rod = "-grid 3 -initial 0 -ts_max_time 1 -ts_dt 0.1 -ts_type cn -source ";
  for (const char* source : {"exp(-((t-0.4321)/1e-6)^2)", "t>0.41&&t<0.411", "5+(t>0.41&&t<0.411)"})
    EXPECT_THAT(warnings_of(rod + source),
                testing::AllOf(testing::HasSubstr("-source"), testing::HasSubstr("t = 0.4 ")))
        << source;
  for (const char* source : {"sin(3*t)", "t<0.5", "max(0,t-0.25)", "mod(t,0.5)"})
    EXPECT_EQ(warnings_of(rod + source), "") << source;
}

TEST(Spots, KeepTheirHeatAndTheirPlaceInASteadyRun)
{
  // A point source at x sends 1 - x of its heat to the left end.
  for (const char* source :
       {"exp(-((x-0.337)/1e-6)^2)/(1e-6*sqrt(pi))", "(abs(x-0.337)<1e-5)/2e-5", "max(0,1-abs(x-0.337)/0.01)/0.01"}) {
    const Solved run(text("-grid 11 -bc_all_temperature 0 -source ", source));
    EXPECT_NEAR(run.flow("xmin"), -0.663, 2e-3) << source;
    EXPECT_NEAR(run.energy().source, 1, 3e-3) << source;
  }
}

TEST(Spots, SuitEveryKindOfGridAndSurface)
{
  const std::string beam = "exp(-((x-0.52)^2+(y-0.47)^2)/1e-4)/(pi*1e-4)";
  for (const std::string& options :
       {"-grid 9,9,5 -bc_zmax_flux " + beam, "-grid 9,9,9 -order 4 -source " + beam,
        "-grid 9,9,5 -regions a -region_a_box 0.25,0.75,0.25,0.75,0.5,0.5 -region_a_flux " + beam,
        "-grid 9,9,5 -regions a -region_a_box 0.25,0.75,0,1,0.25,0.75 -region_a_source 2*" + beam,
        "-grid 9,9,5 -regions a -region_a_box 0,1,0,1,0.75,1 -region_a_void -region_a_flux " + beam,
        "-grid 9,9 -lattice triangular -source " + beam,
        std::string("-grid 9,9 -periodic y -source exp(-((x-0.5)^2+(y-1)^2)/1e-4)*2/(pi*1e-4)"),
        std::string("-grid 9,9 -source (hypot(x-0.52,y-0.47)<0.01)/(pi*1e-4)"),
        std::string("-grid 9,9 -source exp(-y/0.1)/0.1"),
        std::string("-grid 9,9 -coordinates cylindrical -bc_ymax_flux exp(-x^2/1e-4)/(pi*1e-4)")}) {
    const Solved run(options + " -bc_xmax_temperature 0");
    EXPECT_NEAR(run.flow("xmax"), -1, 5e-3) << options;
    EXPECT_LT(run.energy().imbalance, 1e-6) << options;
  }
}

TEST(Spots, CoolThroughANarrowFilm)
{
  const Solved run(
      "-grid 9,5 -conductivity 1e6 -source 1 -bc_ymax_htc exp(-((x-0.3)/1e-3)^2)/(1e-3*sqrt(pi)) -bc_ymax_ambient 5");
  EXPECT_NEAR(run.temperature.value().mean, 6, 3e-3);
}

TEST(Spots, DeliverTheirHeatAsTheyMove)
{
  const Solved run("-grid 9,5 -ts_max_time 1 -bc_ymax_flux exp(-((x-0.2-0.5*t)/1e-3)^2)/(1e-3*sqrt(pi))");
  EXPECT_NEAR(run.energy().stored, 1, 3e-3);
  EXPECT_NEAR(run.flow("ymax"), 1, 3e-3);
  // It crosses the whole rod in a millisecond.
  EXPECT_NEAR(Solved("-grid 5 -ts_max_time 1 -source exp(-((x-1e3*(t-0.6))/0.01)^2)/(1e-5*sqrt(pi))").energy().stored,
              1, 0.01);
}

TEST(Spots, LeaveAResolvedLoadAtTheNodes)
{
  for (const auto& [source, at] : std::vector<std::pair<std::string, double (*)(double)>>{
           {"x^4", [](double x) { return std::pow(x, 4); }},
           {"exp(-((x-0.5)/0.1)^2)", [](double x) { return std::exp(-std::pow(10 * x - 5, 2)); }}}) {
    // The middle of a held rod has the nodes' heat times min(x, 1 - x) / 2.
    double expected = 0;
    for (int node = 1; node < 20; ++node) expected += at(node / 20.0) / 20 * std::min(node, 20 - node) / 40;
    EXPECT_NEAR(Solved("-grid 21 -bc_all_temperature 0 -probe_p 0.5 -source " + source).probe(), expected, 1e-9);
  }
}

}  // namespace
}  // namespace calor::test
