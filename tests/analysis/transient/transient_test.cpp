#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

class Integrators : public testing::TestWithParam<std::pair<std::string, int>> {};
INSTANTIATE_TEST_SUITE_P(, Integrators,
                         testing::ValuesIn(std::vector<std::pair<std::string, int>>{{"euler", 1},
                                                                                    {"ftcs", 1},
                                                                                    {"beuler", 1},
                                                                                    {"rkl2", 2},
                                                                                    {"cn", 2},
                                                                                    {"bdf", 2},
                                                                                    {"ssp", 2},
                                                                                    {"rk", 3},
                                                                                    {"rk -ts_rk_type 4", 4},
                                                                                    {"arkimex", 3},
                                                                                    {"rosw", 3}}));

TEST_P(Integrators, ShowTheirOrderWithFacesThatChange)
{
  // The grid is exact for a parabola, so all the error is the integrator's.
  const auto& [type, order] = GetParam();
  const auto error = [&, &type = type](double step) {
    return Solved(text("-grid 5 -diffusivity 0.1 -exact (1+x+x^2)*sin(3*t+1) -bc_xmin_flux -0.1*sin(3*t+1) "
                       "-ts_max_time 0.8 -ts_dt ",
                       step, " -ts_type ", type))
        .worst_error();
  };
  EXPECT_NEAR(std::log2(error(0.01) / error(0.005)), order, 0.15);
}

TEST_P(Integrators, BalanceEnergyOnANonlinearModel)
{
  const Solved run(
      "-grid 8,7 -ts_max_time 0.3 -conductivity 0.1+0.01*T -specific_heat 2+T^2 -source t-T -initial x "
      "-bc_xmin_temperature sin(5*t)\n"
      "-bc_ymax_htc 1+T^2 -bc_ymax_ambient 2 -ts_dt 0.02 -ts_type " +
      GetParam().first);
  EXPECT_TRUE(run.converged) << run.failure;
  EXPECT_EQ(run.steps(), 15);
  EXPECT_LT(run.energy().imbalance, 1e-7);
}

TEST_P(Integrators, ChooseAStableStepAndEndOnTime)
{
  const Solved run("-grid 13,11 -initial cos(pi*x) -ts_max_time 0.05 -probe_p 0,0.5 -ts_type " + GetParam().first);
  EXPECT_EQ(run.clock.value().time, 0.05);
  EXPECT_NEAR(run.probe(), std::exp(-0.05 * std::pow(24 * std::sin(pi / 24), 2)), 3e-3);
}

class StopAfter : public Observer {
public:
  explicit StopAfter(int steps) : steps_(steps) {}
  bool on_step(const State& /*state*/, const Progress& /*progress*/) override { return --steps_ > 0; }

private:
  int steps_;
};

TEST(Restart, EqualsTheUnbrokenRun)
{
  for (const char* method : {"-ts_type ftcs -ts_dt 0.001", "-ts_type cn -ts_dt 0.001", "-ts_type rkl2 -ts_dt 0.002", "",
                             "-ts_type beuler -ts_dt 0.002 -latent_heat 2 -melting_range 0.1,0.2"}) {
    const std::string options =
        text("-grid 9,8 -source 9*x*t -bc_xmin_temperature 1+t -ts_max_time 0.02 -checkpoint unused.h5 ", method);
    const Solved whole(options), first(options, StopAfter(5)), second(options, {}, &first.last);
    EXPECT_TRUE(first.interrupted);
    EXPECT_EQ(second.steps(), whole.steps()) << method;
    EXPECT_LT(difference(second.last.temperature, whole.last.temperature), *method ? 1e-9 : 1e-6) << method;
    EXPECT_NEAR(second.energy().stored, whole.energy().stored, 1e-7) << method;
    EXPECT_NEAR(second.energy().source, whole.energy().source, 1e-12) << method;
    EXPECT_LT(second.energy().imbalance, 1e-6) << method;
  }
}

TEST(Adaptive, SuitsAnyScaleOfTimeAndTemperature)
{
  std::int64_t steps = 0;
  for (const auto& [offset, size, time] : {std::tuple{0.0, 1.0, 1.0}, {300, 1e-4, 1e-9}, {0, 1e7, 1e9}}) {
    const Solved run(text("-grid 41 -order 4 -diffusivity ", 1 / time, " -exact ", offset, "+", size, "*exp(-pi^2*t/",
                          time, ")*sin(pi*x) -source 0 -ts_max_time ", 0.3 * time, " -bc_all_temperature ", offset));
    EXPECT_LT(run.worst_error() / size, 1e-4);
    if (!steps) steps = run.steps();
    EXPECT_NEAR(double(run.steps()), double(steps), 1);
  }
  EXPECT_LT(steps, 40);
}

TEST(Adaptive, FollowsTheTolerancesThatItIsGiven)
{
  const std::string rod = "-grid 5 -exact (1+x^2)*sin(3*t) -ts_max_time 1 ";
  EXPECT_LT(Solved(rod + "-ts_rtol 1e-8").worst_error(), 1e-7);
  EXPECT_LT(Solved(rod + "-ts_atol 1e-8").worst_error(), 1e-7);
}

TEST(Adaptive, NeverJumpsOverAShortLoad)
{
  for (const char* type : {"", " -ts_type bdf", " -ts_type rkl2", " -ts_type rosw"}) {
    const Solved run(text("-grid 5 -ts_max_time 10 -bc_xmin_flux t>7&&t<7.001?1000:0", type));
    EXPECT_NEAR(run.energy().stored, 1, 1e-5) << type;
    EXPECT_NEAR(run.temperature.value().max, 1, 1e-3) << type;
  }
  EXPECT_NEAR(Solved("-grid 5 -ts_max_time 10 -source exp(-((t-6)/0.1)^2)").energy().stored, 0.1 * std::sqrt(pi), 1e-4);
}

TEST(Adaptive, FindsAPulseThatStartsTheRunOrTravels)
{
  for (const char* source :
       {"t<0.002?100:0", "200*exp(-t/0.001)", "t>3?200*exp(-(t-3)/0.001):0", "max(0,200-2e5*abs(t-5-x/1000))"}) {
    const Solved run(text("-grid 5 -ts_max_time 10 -source ", source));
    EXPECT_TRUE(run.converged) << source;
    EXPECT_NEAR(run.energy().stored, 0.2, 2e-4) << source;
  }
}

TEST(Adaptive, LandsOnEveryPulseOfAConditionOnASine)
{
  for (const double period : {7.0, 1.0}) {
    const Solved run(text("-grid 3 -initial 1 -source sin(2*pi*t/", period, ")>0.99 -ts_max_time ", 20 * period));
    EXPECT_NEAR(run.energy().source / (20 * period), std::acos(0.99) / pi, 1e-8) << period;
  }
}

TEST(Adaptive, KeepsItsStepsFiniteWithoutAnEnd)
{
  for (const char* type : {"arkimex", "rkl2"})
    EXPECT_LT(Solved(text("-grid 5 -initial x -ts_max_steps 60 -ts_type ", type)).clock.value().time, 1e8) << type;
}

TEST(SuperStepping, AddsStagesWhenAPropertyGrowsWithinAStep)
{
  // By the end the profile is all but steady, at source / (8 k).
  const std::string slab =
      "-grid 11 -source 10 -bc_all_temperature 0 -probe_p 0.5 -ts_type rkl2 -ts_dt 0.1 -ts_max_time 2 ";
  EXPECT_NEAR(Solved(slab + "-conductivity 1+100*t").probe(), 10.0 / (8 * 201), 2e-4);
  EXPECT_NEAR(Solved(slab + "-conductivity 1+100*T").probe(), (std::sqrt(251) - 1) / 100, 2e-3);
}

TEST(SuperStepping, TakesNoHeldNodeForAnError)
{
  const Solved run("-grid 21 -exact 50*t+25*x^2 -source 0 -ts_max_time 0.1 -ts_type rkl2");
  EXPECT_LT(run.steps(), 200);
  EXPECT_LT(run.worst_error(), 1e-3);
}

class Landings : public Observer {
public:
  explicit Landings(std::vector<double>& times) : times_(times) {}
  void on_start(const State& state, const Progress& progress) override { on_step(state, progress); }
  bool on_step(const State& state, const Progress& progress) override
  {
    if (progress.at_output_time) times_.push_back(state.clock().time);
    return true;
  }

private:
  std::vector<double>& times_;
};

TEST(Stepping, LandsOnOutputTimes)
{
  for (const char* method : {"", "-ts_type cn -ts_dt 0.1"}) {
    std::vector<double> times;
    const Solved run(text("-grid 9 -source 1 -ts_max_time 1 -print_field -output_times 0,0.123,0.7,1 ", method),
                     Landings(times));
    EXPECT_THAT(times, testing::ElementsAre(0, 0.123, 0.7, 1));
    EXPECT_NEAR(run.temperature.value().mean, 1, 1e-6);
  }
}

TEST(Stepping, RefusesAnUnstableStepUnlessAllowed)
{
  const std::string square = "-grid 11,11 -initial x*y -ts_max_steps 3000 -ts_dt 0.004 -ts_type ";
  EXPECT_THAT(refusal_of(square + "ftcs"), testing::AllOf(HasSubstr("Fourier number is 0.4,"), HasSubstr("0.0025 s")));
  EXPECT_THAT(refusal_of(square + "rk -ts_rk_type 4"), HasSubstr("0.00348"));            // 2.785 / 800
  EXPECT_THAT(refusal_of(square + "theta -ts_theta_theta 0.1"), HasSubstr("0.003125"));  // 2 / (1 - 2 theta) / 800
  EXPECT_THAT(Solved(square + "ftcs -allow_unstable").failure, HasSubstr("no longer finite"));
  EXPECT_THAT(Solved("-grid 11 -conductivity 1+9*t -ts_max_time 1 -ts_dt 0.004 -ts_type euler").failure,
              HasSubstr("unstable"));
}

TEST(Stepping, ItsOwnStepIsStableUnderSuddenRadiation)
{
  const Solved run("-grid 11 -ts_max_time 0.01 -initial 300 -bc_all_emissivity 1 -bc_all_ambient 3000 -ts_type ftcs");
  EXPECT_TRUE(run.converged);
  EXPECT_NEAR(run.temperature.value().max, 3000, 5);
}

TEST(Stepping, FixedStepsMeetASwitchAndTheEndExactly)
{
  EXPECT_NEAR(Solved("-grid 3 -source t<1?1:0 -ts_max_time 2 -ts_dt 0.1 -ts_type ftcs").energy().source, 1, 1e-12);
  const Solved run("-grid 3 -source 1 -ts_max_time 0.1 -ts_dt 0.03 -ts_type cn -ts_exact_final_time interpolate");
  EXPECT_EQ(run.clock.value().time, 0.1);
  EXPECT_NEAR(run.temperature.value().mean, 0.1, 1e-9);
}

TEST(Stepping, TheNamedLimitIsStable)
{
  for (const std::string model : {"-grid 9,10,11 -order 4", "-grid 12,9 -lattice triangular",
                                  "-grid 12 -coordinates spherical -bc_xmax_htc 90 -bc_xmax_ambient 0"}) {
    const std::string message = refusal_of(model + " -ts_type ftcs -ts_dt 1 -ts_max_steps 1");
    const double named_limit = std::stod(message.substr(message.find("stable step is ") + 15));
    const double true_limit = Solved(model + " -analysis spectrum").spectrum.value().stable_dt.value();
    EXPECT_LE(named_limit, true_limit) << model;
    EXPECT_GT(named_limit, 0.5 * true_limit) << model;
  }
}

TEST(Enthalpy, OneStepAcrossTheMeltingRangeLosesNothing)
{
  // 100 J/kg go in: 60 melt it, and T + T^2 / 2 = 40 for the rest.
  const Solved run(
      "-grid 5,4 -density 2 -specific_heat 1+T -latent_heat 60 -melting_range 1,1.01 -source 200 -ts_type beuler "
      "-ts_dt 1 -ts_max_time 1");
  EXPECT_EQ(run.steps(), 1);
  EXPECT_NEAR(run.temperature.value().mean, 8, 1e-7);
  EXPECT_NEAR(run.energy().stored, 200, 1e-6);
}

TEST(Enthalpy, AMeltingFrontFollowsNeumannsSolution)
{
  // For a Stefan number of 1 the front is at 2 lambda sqrt(t), with lambda exp(lambda^2) erf(lambda) = 1 / sqrt(pi).
  constexpr double lambda = 0.6200626333;
  for (const char* method : {"", "-ts_type bdf -ts_dt 0.005"}) {
    const Solved run(
        text("-grid 101 -latent_heat 1 -melting_range 0,0.002 -bc_xmin_temperature 1 -ts_max_time 0.25 -probe_p 0.3 ",
             method));
    EXPECT_NEAR(run.probe(), 1 - std::erf(0.3) / std::erf(lambda), 4e-3) << method;
    EXPECT_NEAR(run.energy().stored, 1 / (std::sqrt(pi) * std::erf(lambda)), 4e-3) << method;
    EXPECT_LT(run.energy().imbalance, 1e-6) << method;
  }
}

TEST(Enthalpy, TwoPhasesWithTheirOwnConductivitiesFollowNeumannsSolution)
{
  // Carslaw and Jaeger's balance at the front 4 lambda sqrt(t), for diffusivities of 4 and 1.
  const auto excess = [](double x) {
    return 2 * std::exp(-x * x) / std::erf(x) - std::exp(-4 * x * x) / std::erfc(2 * x) - 10 * x * std::sqrt(pi);
  };
  double lambda = 0.5;
  for (double step = 0.25; step > 1e-9; step /= 2) lambda += std::copysign(step, excess(lambda));
  for (const char* method : {"", "-ts_type bdf -ts_dt 0.002"}) {
    const Solved run(
        text("-grid 101 -conductivity T<0?4:1 -latent_heat 5 -melting_range -0.005,0.005 -initial 1 "
             "-bc_xmin_temperature -1 -ts_max_time 0.04 -probe_p 0.05 ",
             method));
    EXPECT_NEAR(run.probe(), std::erf(0.0625) / std::erf(lambda) - 1, 5e-3) << method;
  }
}

TEST(TransientFailures, SayWhatWentWrong)
{
  EXPECT_THAT(Solved("-grid 5 -initial 1 -source T^2 -ts_max_time 2").failure, HasSubstr("did not converge at t = 1"));
  EXPECT_THAT(
      Solved("-grid 31,31 -source x -ts_max_time 1 -pc_type jacobi -ksp_max_it 1 -ts_type cn -ts_dt 0.1").failure,
      HasSubstr("-ksp_max_it"));
  EXPECT_THAT(refusal_of("-grid 5 -source 1 -conductivity 1-T -ts_max_time 2"), HasSubstr("-conductivity"));
  EXPECT_THAT(refusal_of("-grid 5 -source 1 -specific_heat 1-T -ts_max_time 2"), HasSubstr("-specific_heat"));
  EXPECT_THAT(refusal_of("-grid 5 -source sqrt(1-t) -ts_max_time 2"), HasSubstr("-source"));
  EXPECT_THAT(refusal_of("-grid 5 -specific_heat 1+t -ts_max_time 2"), HasSubstr("cannot depend on t"));
  EXPECT_THAT(refusal_of("-grid 5 -specific_heat 1+x*T -ts_max_time 2"), HasSubstr("not on both"));
  EXPECT_THAT(refusal_of("-grid 5 -source 1 -ts_max_time 2 -snes_mf"), HasSubstr("-snes_mf_operator"));
  EXPECT_THAT(refusal_of("-grid 5 -latent_heat 1 -melting_range 0,1 -ts_max_time 2 -ts_type rosw -ts_dt 1"),
              HasSubstr("latent heat"));
  EXPECT_THAT(Solved("-grid 21 -source 2*exp(T) -bc_xmax_temperature 0 -ts_max_time 5 -ts_type ftcs").failure,
              HasSubstr("is infinite"));
  EXPECT_THAT(refusal_of("-grid 5 -ts_max_time 2 -ts_type pseudo"), HasSubstr("does not suit"));
  EXPECT_THAT(refusal_of("-grid 5 -ts_max_time 2 -ts_type ftcs -ts_adapt_type basic"), HasSubstr("no error estimate"));
}

TEST(Transient, HeatThatComesAndGoesStillBalances)
{
  EXPECT_LT(Solved("-grid 21 -initial 20 -bc_xmin_temperature t<1?100:20 -ts_max_time 10").energy().imbalance, 1e-6);
}

TEST(Transient, SettlesToTheSteadyState)
{
  for (const std::string model : {"-grid 11,9 -lattice triangular -source 1 -bc_xmin_temperature y",
                                  "-grid 11,11 -coordinates cylindrical -source 900 -regions v -region_v_box "
                                  "0.5,1,0.5,1 -region_v_void -region_v_emissivity 1 -region_v_ambient 300"}) {
    const Solved steady(model), settled(model + " -ts_max_time 200");
    EXPECT_LT(difference(settled.last.temperature, steady.last.temperature), 1e-5) << model;
    EXPECT_LT(settled.energy().imbalance, 1e-5) << model;
  }
}

}  // namespace
}  // namespace calor::test
