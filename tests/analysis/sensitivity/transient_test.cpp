#include "derivatives.hpp"

namespace calor::test {
namespace {

constexpr double pi_squared = M_PI * M_PI;
const std::string lump = "-grid 3 -probe_p 0.5 ";

/// Keeps a column of the history.
class Column : public Observer {
public:
  Column(std::string name, std::vector<std::pair<double, double>>& rows) : name_(std::move(name)), rows_(rows) {}
  void on_start(const State& state, const Progress& progress) override { on_step(state, progress); }
  bool on_step(const State& state, const Progress& /*progress*/) override
  {
    rows_.emplace_back(state.clock().time, named(state.readings().extras, name_));
    return true;
  }

private:
  std::string name_;
  std::vector<std::pair<double, double>>& rows_;
};

TEST(TransientSensitivity, FollowsADecayingModeAtEveryStep)
{
  // The middle is at a exp(-pi^2 k t / c).
  for (const char* stepper : {"", "-ts_type arkimex", "-ts_type bdf", "-ts_type rkl2"}) {
    std::vector<std::pair<double, double>> rows;
    const Solved run(
        text("-grid 61 -param_k 1 -param_c 1 -param_a 1 -conductivity k -specific_heat c -initial a*sin(pi*x)\n"
             "-bc_all_temperature 0 -probe_p 0.5 -ts_max_time 0.1 -sensitivity probes.p,heat_flow.xmin ",
             stepper),
        Column("sensitivity.probes.p.k", rows));
    EXPECT_EQ(std::ssize(rows), run.steps() + 1) << stepper;
    for (const auto& [t, value] : rows)
      EXPECT_NEAR(value, -pi_squared * t * std::exp(-pi_squared * t), 5e-4) << stepper;
    const double left = std::exp(-pi_squared / 10);
    EXPECT_NEAR(sensitivity(run, "probes.p", "c"), pi_squared / 10 * left, 5e-4) << stepper;
    EXPECT_NEAR(sensitivity(run, "probes.p", "a"), left, 5e-4) << stepper;
    EXPECT_NEAR(sensitivity(run, "heat_flow.xmin", "a"), -M_PI * left, 2e-3) << stepper;
  }
}

TEST(TransientSensitivity, FollowsTheEdgesOfAPulse)
{
  // T ends at q (exp(off - 1) - exp(on - 1)).
  for (const double on : {0.2, 0.0}) {
    const Solved run(with_values(lump + "-source (t>=on&&t<off?q:0)-T -ts_max_time 1 -sensitivity probes.p",
                                 {{"on", on}, {"off", 0.5}, {"q", 3}}));
    EXPECT_NEAR(sensitivity(run, "probes.p", "on"), -3 * std::exp(on - 1), 1e-3);
    EXPECT_NEAR(sensitivity(run, "probes.p", "off"), 3 * std::exp(-0.5), 1e-3);
    EXPECT_NEAR(sensitivity(run, "probes.p", "q"), std::exp(-0.5) - std::exp(on - 1), 1e-4);
  }
  // Long after a face has jumped to 1, the far one is at 1 - 4/pi exp(-pi^2 (t - when) / 4).
  const Solved held(
      "-grid 41 -param_when 0.1 -bc_xmin_temperature t>when -probe_p 1 -ts_max_time 1.1 -sensitivity probes.p");
  EXPECT_NEAR(sensitivity(held, "probes.p", "when"), -M_PI * std::exp(-pi_squared / 4), 5e-4);
}

TEST(TransientSensitivity, FollowsTheInstantsOfASwitchAndOfTheStop)
{
  // The heater stops at t1 = -log(1 - cap / q), and T ends at cap exp(t1 - 2).
  const Solved run(
      lump +
      "-param_cap 1 -param_q 2 -switch_heat_on p<0.01 -switch_heat_off p>cap -source q*heat-T -ts_max_time 2\n"
      "-sensitivity probes.p");
  EXPECT_NEAR(sensitivity(run, "probes.p", "cap"), 4 * std::exp(-2), 1e-3);
  EXPECT_NEAR(sensitivity(run, "probes.p", "q"), -std::exp(-2), 1e-3);
  const Solved stopped(lump +
                       "-param_cap 1 -param_q 2 -source q-T -stop_when p>cap -ts_max_time 9 -sensitivity probes.p");
  EXPECT_NEAR(sensitivity(stopped, "probes.p", "cap"), 1, 1e-3);
  EXPECT_NEAR(sensitivity(stopped, "probes.p", "q"), 0, 1e-3);
}

TEST(TransientSensitivity, FollowsTheRadiusOfACoolingRod)
{
  // It conducts so well that it is at exp(-2 h t / R) throughout.
  const Solved run(
      "-grid 21,21 -param_r 0.4 -conductivity 1e3 -initial 1 -regions air -region_air_void -region_air_htc 1\n"
      "-region_air_where hypot(x-0.5,y-0.5)>r -region_air_ambient 0 -probe_p 0.5,0.5 -ts_max_time 0.2 -sensitivity "
      "probes.p");
  EXPECT_NEAR(sensitivity(run, "probes.p", "r"), 2.5 * std::exp(-1), 0.01);
}

TEST(TransientSensitivity, CountsLatentHeat)
{
  // Once all has melted, T = (q t - latent) / c.
  const Solved run(
      lump +
      "-param_latent 2 -param_c 2 -param_top 0.6 -latent_heat latent -specific_heat c -melting_range 0.5,top\n"
      "-source 3 -ts_max_time 2 -sensitivity probes.p,energy.stored");
  EXPECT_NEAR(sensitivity(run, "probes.p", "latent"), -0.5, 1e-5);
  EXPECT_NEAR(sensitivity(run, "probes.p", "c"), -1, 1e-5);
  EXPECT_NEAR(sensitivity(run, "probes.p", "top"), 0, 1e-5);
  EXPECT_NEAR(sensitivity(run, "energy.stored", "latent"), 0, 1e-5);
}

TEST(TransientSensitivity, LeavesARemainderOfSecondOrderOnFixedSteps)
{
  const std::string plate =
      "-grid 7,6 -probe_p 0.43,0.58 -initial a*x -bc_xmin_temperature a*sin(b*t) -bc_ymax_htc b -bc_ymax_ambient a\n"
      "-regions r -region_r_box 0.4,0.7,0,0.5 -region_r_density b -region_r_initial c -region_r_power a -ts_max_steps "
      "5 -ts_type ";
  for (const char* kind : {"beuler -ts_dt 0.1", "cn -ts_dt 0.02", "ftcs -ts_dt 0.002", "arkimex -ts_dt 0.05",
                           "beuler -ts_dt 0.1 -conductivity 1+c*T*T -specific_heat 1+T*T/b",
                           "beuler -ts_dt 0.1 -latent_heat b -melting_range c,a"})
    expect_second_order_remainder(plate + kind, {{"a", 2}, {"b", 3}, {"c", 0.7}},
                                  "probes.p,heat_flow.xmin,heat_flow.ymax,regions.r.mean,temperature.max,energy.stored",
                                  1e-3, 3e-4);
}

TEST(TransientSensitivity, IsNullWhereThereIsNone)
{
  for (const char* use : {"-source 1 -ts_max_time a", "-source x<a*t -ts_max_time 1", "-source T<a -ts_max_time 1"})
    EXPECT_TRUE(std::isnan(sensitivity(Solved(lump + "-param_a 0.7 -sensitivity probes.p " + use), "probes.p", "a")))
        << use;
}

}  // namespace
}  // namespace calor::test
