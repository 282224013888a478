#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

constexpr double sigma = 5.670374419e-8;

TEST(Nonlinear, KirchhoffsTransformGivesTheProfile)
{
  // The integral of k is linear in x.
  const Solved run(
      "-grid 201,5 -conductivity exp(T/25) -bc_xmin_temperature 0 -bc_xmax_temperature 100 -probe_p 0.5,0.5");
  EXPECT_NEAR(run.probe(), 25 * std::log((1 + std::exp(4)) / 2), 5e-3);
  EXPECT_NEAR(run.flow("xmax"), 25 * (std::exp(4) - 1), 0.2);
  EXPECT_LE(run.newton_iterations.value(), 8);
}

TEST(Nonlinear, AStepOrKinkInTheConductivityIsExactOnAnyGrid)
{
  for (const auto& [k, integral] : {std::pair{"T<50?2.2:0.6", 140.0},
                                    {"T<50?1:100", 5050},
                                    {"min(max(1,1+99*(T-50)),100)", 5000.5},
                                    {"T>2&&T<3?100:1", 199},
                                    {"T<30?1+T:T<60?100:5", 3680},
                                    {"T<30?1:1e4", 700030}})
    for (const char* grid : {"4", "41", "21,21"}) {
      const Solved run(text("-bc_xmin_temperature 0 -bc_xmax_temperature 100 -grid ", grid, " -conductivity ", k));
      EXPECT_NEAR(run.flow("xmax") / integral, 1, 1e-6) << k << " on " << grid;
    }
}

TEST(Nonlinear, ABodyThatOnlyRadiatesToSpaceFindsItsTemperature)
{
  for (const auto& [unit, zero] : {std::pair{"K", 0.0}, {"C", -273.15}}) {
    const Solved run(
        text("-grid 21 -conductivity 50 -bc_xmin_flux 1361 -bc_xmax_emissivity 0.8 -probe_p 1 -temperature_unit ", unit,
             " -bc_xmax_ambient ", zero));
    EXPECT_NEAR(run.probe() - zero, std::pow(1361 / (0.8 * sigma), 0.25), 1e-5);
    EXPECT_LE(run.newton_iterations.value(), 5);
  }
}

TEST(Nonlinear, NaturalConvectionStartsFromTheAmbient)
{
  const std::string wall = "-grid 11 -bc_xmin_flux 64 -bc_xmax_htc 2*abs(T-20)^0.25 -bc_xmax_ambient 20 -probe_p 1 ";
  for (const char* start : {"", "-initial 20", "-initial 20 -ts_max_time 50"})
    EXPECT_NEAR(Solved(wall + start).probe(), 36, 1e-3) << start;
}

TEST(Nonlinear, BratusProblemHasASolutionBelowItsFoldAlone)
{
  // theta = sqrt(2 lambda) cosh(theta / 4) for lambda = 1, and T(1/2) = 2 log cosh(theta / 4).
  const std::string slab = "-grid 201 -bc_all_temperature 0 -probe_p 0.5 -source ";
  for (const char* solver : {"", " -snes_linesearch_type l2", " -snes_mf_operator -ksp_type fgmres", " -snes_ksp_ew",
                             " -pc_type lu", " -order 4"})
    EXPECT_NEAR(Solved(slab + "exp(T)" + solver).probe(), 2 * std::log(std::cosh(1.5171645990508 / 4)), 1e-6) << solver;
  EXPECT_THAT(refusal_of(slab + "exp(T) -snes_type fas"), HasSubstr("coarser grids"));
  EXPECT_THAT(Solved(slab + "4*exp(T)").failure, HasSubstr("did not converge"));
  EXPECT_THAT(Solved(slab + "3*exp(T) -snes_max_it 1").failure, HasSubstr("-snes_max_it"));
}

TEST(Nonlinear, NewtonStepsBackFromWhereAFormulaHasNoValue)
{
  // k = 1 / (1 - T) has the integral -log(1 - T), and the first full step overshoots T = 1.
  const Solved run("-grid 401 -conductivity 1/(1-T) -bc_xmin_temperature 0 -bc_xmax_flux 2 -probe_p 1 -initial 0");
  EXPECT_NEAR(run.probe(), 1 - std::exp(-2), 1e-5);
}

TEST(Nonlinear, TemperaturesBelowAbsoluteZeroAreRefusedUnderRadiation)
{
  const std::string bar = "-grid 11 -bc_xmax_emissivity 1 -bc_xmax_ambient 300 ";
  EXPECT_THAT(refusal_of(bar + "-bc_xmin_temperature 10*x-10"), HasSubstr("absolute zero"));
  EXPECT_THAT(refusal_of(bar + "-bc_xmin_flux -400"), HasSubstr("absolute zero"));
  EXPECT_THAT(Solved(bar + "-bc_xmin_flux -4000").failure, HasSubstr("absolute zero"));
}

class Counter : public Observer {
public:
  explicit Counter(int& count) : count_(count) {}
  void on_iterate(const State& state) override { EXPECT_EQ(state.clock().steps, count_++); }

private:
  int& count_;
};

TEST(Nonlinear, ShowsItsIteratesAndRestartsFromAResult)
{
  const std::string bar = "-grid 31 -conductivity 1+T -bc_xmin_temperature 0 -bc_xmax_temperature 3 ";
  int count = 0;
  const Solved first(bar + "-output_every 1 -print_field", Counter(count));
  EXPECT_EQ(count, first.newton_iterations.value() + 1);
  const Solved again(bar, {}, &first.last);
  EXPECT_TRUE(again.converged);
  EXPECT_LE(again.newton_iterations.value(), 2);
}

}  // namespace
}  // namespace calor::test
