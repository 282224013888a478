#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

class NetworkSteppers : public testing::TestWithParam<const char*> {
protected:
  static Solved run(const std::string& options) { return Solved(options + "\n" + GetParam()); }
};

INSTANTIATE_TEST_SUITE_P(All, NetworkSteppers,
                         testing::Values("-ts_type arkimex", "-ts_type bdf", "-ts_type rosw", "-ts_type exponential",
                                         "-ts_type cn -ts_dt 2e-3", "-ts_type beuler -ts_dt 2e-4", "-ts_type rk",
                                         "-ts_type ftcs -ts_dt 2e-4", "-ts_type rkl2"));

/// The nth root of tan a = -a: the modes of a unit slab that is tied to a node of its own capacity.
double stirred_root(int n)
{
  double root = n * std::numbers::pi;
  for (int round = 0; round < 50; ++round) root = n * std::numbers::pi - std::atan(root);
  return root;
}

/// Carslaw and Jaeger, Conduction of Heat in Solids (1959), 3.13.
TEST_P(NetworkSteppers, ASlabWarmsTheStirredFluidThatItTouches)
{
  double fluid = 0.5;
  for (int n = 1; n < 9; ++n)
    fluid -= 2 * std::exp(-std::pow(stirred_root(n), 2) * 0.2) / (2 + std::pow(stirred_root(n), 2));
  const Solved found =
      run("-grid 26 -initial 1 -bc_xmax_node bath -node_bath_capacity 1 -node_bath_initial 0 -ts_max_time 0.2");
  EXPECT_NEAR(found.node("bath"), fluid, 3e-4);
  EXPECT_NEAR(found.energy().stored, 0, 1e-6);
  double rate = 0;
  for (int n = 1; n < 9; ++n)
    rate += 2 * std::exp(-std::pow(stirred_root(n), 2) * 0.2) / (2 / std::pow(stirred_root(n), 2) + 1);
  EXPECT_NEAR(found.flow("xmax"), -rate, 2e-3);
}

/// A junction with a time constant of 0.1 us, a node without capacity, and a film make a film of 2 with a flux.
TEST_P(NetworkSteppers, FastAndMasslessNodesFollowTheSlowSolid)
{
  const std::string slab = "-grid 11 -initial 5 -probe_p 0 -ts_max_time 0.3 -bc_xmin_flux 1 ";
  const Solved plain = run(slab + "-bc_xmax_htc 2 -bc_xmax_ambient 3");
  const Solved found =
      run(slab +
          "-bc_xmax_htc 6 -bc_xmax_node lid -node_lid_power 0 -node_die_capacity 1.2e-6 -node_die_power 18\n"
          "-node_die_initial 3.667 -node_room_temperature 0 -link_a lid,die -link_a_conductance 6\n"
          "-link_b die,room -link_b_conductance 6");
  ASSERT_TRUE(found.converged) << found.failure;
  EXPECT_NEAR(found.probe(), plain.probe(), 2e-4);
  EXPECT_NEAR(found.flow("xmax"), plain.flow("xmax"), 1e-3);
  EXPECT_NEAR(found.link("a"), -found.flow("xmax"), 1e-8);
  EXPECT_NEAR(found.energy().source, 18 * 0.3, 1e-8);
  EXPECT_LT(found.energy().imbalance, 1e-5);
}

TEST(TransientNetwork, ALadderIsResolvedFromATenthOfAMicrosecondToSeconds)
{
  // C1 u1' = 1 - (u1 - u2),  C2 u2' = (u1 - u2) - u2.
  const double first = 1e-7, second = 2, sum = 1 / first + 2 / second, product = 1 / (first * second);
  const double fast = (sum + std::sqrt(sum * sum - 4 * product)) / 2, slow = product / fast;
  const double quick = (1 / first - 2 * slow) / (fast - slow);
  for (const char* method : {"arkimex", "exponential"})
    for (const double time : {2e-7, 1e-3, 3.0}) {
      const Solved run(
          text("-grid 3 -node_j_capacity 1e-7 -node_j_power 1 -node_c_capacity 2 -node_room_temperature 0\n",
               "-link_a j,c -link_a_conductance 1 -link_b c,room -link_b_conductance 1 -ts_max_time ", time,
               " -ts_type ", method));
      EXPECT_NEAR(run.node("j"), 2 - quick * std::exp(-fast * time) - (2 - quick) * std::exp(-slow * time), 3e-4)
          << method << time;
      EXPECT_LT(run.steps(), 200);
    }
}

TEST(TransientNetwork, AnExplicitMethodKeepsAFastNodesHeat)
{
  for (const char* method : {"rk", "rkl2", "ftcs"}) {
    SCOPED_TRACE(method);
    const std::string slab = std::string("-grid 11 -ts_max_time 0.1 -ts_type ") + method;
    // The pulse raises the node by 1 K, less the 1% that leaves meanwhile.
    const Solved pulse(slab +
                       " -node_a_capacity 1e-6 -node_a_power t>0.05&&t<0.05+2e-8?50:0 -bc_xmin_node a -bc_xmin_htc 1 "
                       "-stop_when t>0.05+2e-8");
    EXPECT_NEAR(pulse.node("a"), 0.99, 0.011);
    const Solved pair(
        slab + " -node_a_capacity 1 -node_b_capacity 1 -node_a_power 1 -link_l a,b -link_l_conductance t>0.02?1e7:1");
    EXPECT_NEAR(pair.node("a") + pair.node("b"), 0.1, 1e-9);
    EXPECT_NEAR(pair.link("l"), 0.5, 1e-3);
    EXPECT_LT(pair.steps(), 20000);
  }
}

TEST(TransientNetwork, StrongFeedbackLeavesTheStepsAsAccurate)
{
  const std::string slab = "-grid 21 -probe_p 0.5 -probe_s 0 -ts_max_time 1 -bc_xmin_flux ";
  EXPECT_NEAR(Solved(slab + "1e7*(1-s)").probe(), Solved(slab + "1e7*(1-T)").probe(), 2e-4);
  const Solved loop(
      "-grid 3 -ts_max_time 1 -node_a_capacity 1 -node_b_capacity 1 -node_a_initial 1 -node_a_power -4*pi*b "
      "-node_b_power 4*pi*a");
  EXPECT_NEAR(loop.node("a"), 1, 3e-3);
}

TEST(TransientNetwork, MeltingBesideATieKeepsTheEnergy)
{
  // The fluid's 2 * 10 J melt the slab with 3 J, and leave 17 J for a capacity of 3.
  for (const char* method : {"arkimex", "rkl2"}) {
    const Solved run(std::string("-grid 9 -latent_heat 3 -melting_range 1,2 -bc_xmin_node bath -node_bath_capacity 2\n"
                                 "-node_bath_initial 10 -ts_max_time 20 -ts_type ") +
                     method);
    EXPECT_NEAR(run.node("bath"), 17.0 / 3, 1e-3) << method;
  }
}

TEST(TransientNetwork, AThermostatReadsANodeAndSwitchesItsPower)
{
  const Solved run(
      "-grid 3 -node_air_capacity 1 -node_air_power 10*on -node_out_temperature 0 -link_wall air,out "
      "-link_wall_conductance 1\n"
      "-switch_on_on air<4 -switch_on_off air>6 -ts_max_time 1.5");
  const auto times = std::ranges::find(run.figures, std::vector<std::string>{"switches", "on", "times"}, &Figure::key);
  EXPECT_THAT(
      std::get<std::vector<double>>(times->value),
      testing::ElementsAre(testing::DoubleNear(std::log(2.5), 3e-4), testing::DoubleNear(std::log(2.5 * 1.5), 5e-4)));
}

TEST(TransientNetwork, ANodeThatIntegratesTheErrorRemovesIt)
{
  const Solved run(
      "-grid 11 -conductivity 20 -probe_p 1 -bc_xmax_htc 1 -bc_xmax_ambient 0 -bc_xmin_flux 2*(7-p)+sum\n"
      "-node_sum_capacity 1 -node_sum_power 7-p -ts_max_time 60");
  EXPECT_NEAR(run.probe(), 7, 1e-3);
  EXPECT_NEAR(run.node("sum"), 7, 1e-3);
}

TEST(TransientNetwork, ARestartGoesOnFromTheNodes)
{
  const std::string bath =
      "-grid 11 -initial 1 -bc_xmax_htc 2 -bc_xmax_node bath -node_bath_capacity 1 -node_bath_initial 0\n"
      "-bc_xmin_node plate -node_plate_power 1 -ts_type beuler -ts_dt 0.01 -ts_max_time ";
  const Solved whole(bath + "0.2"), first(bath + "0.1"), second(bath + "0.2", {}, &first.last);
  for (const char* node : {"bath", "plate"}) EXPECT_NEAR(second.node(node), whole.node(node), 1e-9);
}

TEST(NetworkModes, OfASlabWithAStirredFluid)
{
  for (const char* method : {"krylovschur", "lobpcg", "lapack"}) {
    const Solved run(
        std::string("-grid 101 -analysis modes -eps_nev 3 -bc_xmax_node bath -node_bath_capacity 1 -eps_type ") +
        method);
    ASSERT_EQ(run.decay_rates.size(), 3U) << method << run.failure;
    EXPECT_EQ(run.decay_rates[0], 0);
    for (int n = 1; n < 3; ++n) EXPECT_NEAR(run.decay_rates[n] / std::pow(stirred_root(n), 2), 1, 5e-4) << method;
  }
}

TEST(NetworkModes, ANodeWithoutCapacityIsAResistance)
{
  for (const char* question :
       {"-analysis modes -eps_nev 2", "-analysis modes -eps_largest_real", "-analysis modes -eps_type lobpcg"}) {
    const std::string slab = std::string("-grid 21 ") + question;
    const Solved plain(slab + " -bc_xmax_htc 20 -bc_xmax_ambient 0");
    const Solved found(slab +
                       " -bc_xmax_htc 30 -bc_xmax_node lid -node_lid_power 0 -node_room_temperature 0 -link_a lid,room "
                       "-link_a_conductance 60");
    ASSERT_EQ(found.decay_rates.size(), plain.decay_rates.size()) << question << found.failure;
    EXPECT_NEAR(found.decay_rates.back() / plain.decay_rates.back(), 1, 1e-5) << question;
  }
}

}  // namespace
}  // namespace calor::test
