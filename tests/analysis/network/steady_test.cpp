#include <numbers>

#include "support/blank_voxels.hpp"
#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

/// 3000 W/m^2 leave a chip by two paths: 0.016 m^2 K/W through a lid, the slab and a sink, and 0.05 straight to the
/// room.
const std::string bridge =
    "-conductivity 4 -node_chip_power 3000 -node_lid_power 0 -node_sink_power 0 -node_room_temperature 25\n"
    "-link_attach chip,lid -link_attach_conductance 500 -link_fan sink,room -link_fan_conductance 100\n"
    "-link_board chip,room -link_board_conductance 20 -bc_xmin_htc 2000 -bc_xmin_node lid -bc_xmax_htc 1000\n"
    "-bc_xmax_node sink\n";

void expect_bridge(const std::string& options, int most_iterations)
{
  SCOPED_TRACE(options);
  const double through = 3000 * 0.05 / (0.05 + 0.016);
  const Solved run(bridge + options);
  ASSERT_TRUE(run.converged) << run.failure;
  EXPECT_NEAR(run.node("chip"), 25 + 0.016 * through, 1e-5);
  EXPECT_NEAR(run.node("sink"), 25 + 0.01 * through, 1e-5);
  EXPECT_EQ(run.node("room"), 25);
  EXPECT_NEAR(run.link("board"), 3000 - through, 1e-3);
  EXPECT_NEAR(run.flow("xmax"), -through, 1e-3);
  EXPECT_NEAR(run.energy().source, 3000, 1e-9);
  EXPECT_LT(run.energy().imbalance, 1e-6);
  EXPECT_LE(run.iterations, most_iterations);
}

TEST(SteadyNetwork, ResistancesAddInSeriesAndInParallelOnEveryGrid)
{
  const BlankVoxels voxels;
  for (const std::string& grid :
       std::vector<std::string>{"-grid 11 -domain 0,0.01", "-grid 13 -domain 0,0.01 -order 4", voxels.options(0.01),
                                "-grid 33,33,33 -domain 0,0.01,0,1,0,1", "-grid 17,12 -domain 0,0.01,0,1 -periodic y"})
    expect_bridge(grid, 25);
}

TEST(SteadyNetwork, AndWithEveryKindOfSolver)
{
  for (const char* solver :
       {"-pc_type jacobi", "-pc_type redblack", "-pc_type mg", "-pc_type ilu", "-pc_type gamg", "-operator assembled",
        "-ksp_type gmres", "-ksp_type bcgs", "-ksp_type bicg", "-pc_type redundant -ksp_type preonly"})
    expect_bridge(std::string("-grid 17,17 -domain 0,0.01,0,1 ") + solver, 300);
  EXPECT_THAT(refusal_of(bridge + "-grid 9 -ksp_type cgfused"), HasSubstr("cannot be combined with the node chip"));
}

TEST(SteadyNetwork, AWeakLeakBehindStrongLinksKeepsItsDigits)
{
  const Solved run(
      "-grid 21,21,21 -conductivity 400 -source 1 -bc_all_htc 1e5 -bc_all_node box -node_box_capacity 1 "
      "-node_frame_power 1\n"
      "-node_room_temperature 300 -link_bolt box,frame -link_bolt_conductance 1e7 -link_leak frame,room\n"
      "-link_leak_conductance 0.01");
  ASSERT_TRUE(run.converged) << run.failure;
  EXPECT_NEAR(run.node("frame"), 500, 1e-3);
  EXPECT_NEAR(run.link("bolt"), 1, 1e-4);
}

TEST(SteadyNetwork, ASurfaceWithoutAFilmHasTheNodesTemperature)
{
  const std::string plate = "-node_plate_power 100 -bc_xmin_node plate -bc_xmax_temperature 20 ";
  const BlankVoxels voxels;
  for (const std::string& grid : std::vector<std::string>{
           "-grid 9 -domain 0,0.1", "-grid 12,9 -domain 0,0.1,0,1 -order 4", voxels.options(0.1)}) {
    const Solved run(plate + "-conductivity 2 " + grid);
    EXPECT_NEAR(run.node("plate"), 25, 1e-6) << grid;
    EXPECT_NEAR(run.flow("xmin"), 100, 1e-4) << grid;
  }
  // The integral of k = T from 20 to the plate is 100 * 0.1.
  const Solved varying(plate + "-conductivity T -grid 9,5 -domain 0,0.1,0,1");
  EXPECT_NEAR(varying.node("plate"), std::sqrt(420), 1e-7);
  EXPECT_LE(varying.newton_iterations, 5);
}

TEST(SteadyNetwork, SoHaveTheWallsOfAVoid)
{
  const std::string core = "-node_core_power 10 -regions bore,ground -region_bore_void -region_bore_node core\n";
  const Solved slot(
      core +
      "-grid 11 -region_bore_box 0.4,0.6 -region_ground_box 0,0.1 -region_ground_temperature 0 -bc_xmax_temperature 0");
  EXPECT_NEAR(slot.node("core"), 10 / (1 / 0.3 + 1 / 0.4), 1e-7);
  const Solved round(core +
                     "-grid 81,81 -domain -1.1,1.1,-1.1,1.1 -region_bore_where hypot(x,y)<0.4\n"
                     "-region_ground_where hypot(x,y)>1 -region_ground_temperature 0");
  EXPECT_NEAR(round.node("core") / (10 * std::log(2.5) / (2 * std::numbers::pi)), 1, 0.02);
  EXPECT_NEAR(round.flow("bore"), 10, 1e-5);
}

TEST(SteadyNetwork, NonlinearLinksAndRadiationMeetTheirClosedForms)
{
  const std::string wall =
      "-grid 6 -bc_xmin_flux 10 -bc_xmax_node shield -node_shield_power 0 -node_room_temperature 300 -link_air "
      "shield,room\n";
  const Solved convection(wall + "-bc_xmax_htc 5 -link_air_conductance 2*abs(shield-room)^0.25");
  EXPECT_NEAR(convection.node("shield"), 300 + std::pow(5, 0.8), 1e-6);
  const Solved radiation(wall + "-bc_xmax_emissivity 0.1 -link_air_conductance T/300 -probe_p 1");
  const double shield = std::sqrt(300 * 300 + 2 * 300 * 10);
  EXPECT_NEAR(radiation.node("shield"), shield, 1e-6);
  EXPECT_NEAR(radiation.probe(), std::pow(std::pow(shield, 4) + 10 / (0.1 * 5.670374419e-8), 0.25), 1e-6);
}

TEST(SteadyNetwork, ProportionalControlAloneKeepsATemperature)
{
  for (const char* heater : {"-bc_xmin_flux 50*(200-p)", "-source 50*(200-p)", "-bc_xmin_flux min(50*(200-p),1000)",
                             "-bc_xmin_node h -node_h_power 50*(200-p)"}) {
    const Solved run(
        std::string("-grid 21,20,19 -conductivity 9 -probe_p 0.7,0.3,0.5 -bc_xmax_flux -100 -initial 190 ") + heater);
    EXPECT_NEAR(run.probe(), 198, 1e-5) << heater << run.failure;
    EXPECT_LE(run.iterations, 40) << heater;
  }
}

TEST(SteadyNetwork, AUniformAnswerIsFoundFromAnyGuess)
{
  for (const char* ambient : {"-bc_xmin_ambient 7", "-bc_xmin_node a -node_a_power 7-T -node_r_temperature 7"})
    EXPECT_NEAR(Solved(std::string("-grid 17,13 -probe_p 1,1 -initial 0 -bc_xmin_htc 2 ") + ambient).probe(), 7, 1e-9);
}

TEST(SteadyNetwork, IntegralControlLeavesNoError)
{
  const Solved run("-grid 11 -probe_p 0.5 -node_i_power 200-p -bc_xmin_flux i -bc_xmax_temperature 0");
  ASSERT_TRUE(run.converged) << run.failure;
  EXPECT_NEAR(run.node("i"), 400, 1e-5);
}

TEST(SteadyNetwork, ARunawayIsNoSteadyState)
{
  for (const char* runaway : {"-probe_p 0 -bc_xmin_flux 1+g*p",
                              "-node_a_power 1+g*T -node_r_temperature 0 -link_l a,r -link_l_conductance 1"}) {
    const std::string options = std::string("-grid 11 -bc_xmax_temperature 0 ") + runaway;
    EXPECT_THAT(Solved(options + " -param_g 1.1").failure, HasSubstr("no stable steady state")) << runaway;
    EXPECT_TRUE(Solved(options + " -param_g 0.9").converged) << runaway;
  }
}

TEST(SteadyNetwork, ANodeRadiatesToWallsAtAbsoluteZero)
{
  const Solved run(
      "-grid 21 -conductivity 100 -node_a_power 1e4 -bc_xmin_node a -bc_xmin_emissivity 1 -bc_xmax_temperature 0");
  EXPECT_NEAR(run.node("a"), std::pow(1e8 + 1e4 / 5.670374419e-8, 0.25), 1e-5) << run.failure;
}

TEST(SteadyNetwork, FaultsAreNamed)
{
  const std::string held = "-grid 5 -bc_xmin_temperature 0 ";
  EXPECT_THAT(refusal_of(held + "-node_air_power 1"), HasSubstr("nothing holds or cools the node air"));
  EXPECT_THAT(refusal_of("-grid 5 -node_air_capacity 1 -bc_xmin_htc 1 -bc_xmin_node air"),
              HasSubstr("nothing holds or cools the node air"));
  EXPECT_THAT(refusal_of(held + "-node_air_power 0 -bc_xmax_htc 0 -bc_xmax_node air"), HasSubstr("the node air"));
  EXPECT_THAT(refusal_of(held + "-node_air_power 1 -ts_max_time 1"), HasSubstr("the node air stores no heat"));
  EXPECT_THAT(refusal_of(held + "-node_air_power 1 -node_room_temperature 0 -link_a air,rom -link_a_conductance 1"),
              HasSubstr("which is not declared; the nearest is room"));
  EXPECT_THAT(refusal_of(held + "-ts_max_time 1 -param_a 0 -node_a_capacity 1 -stop_when a>1"),
              HasSubstr("rename one"));
  EXPECT_THAT(refusal_of(held + "-ts_max_time 2 -bc_xmax_node r -bc_xmax_htc 1 -node_r_temperature sqrt(1-t)"),
              HasSubstr("-node_r_temperature"));
  EXPECT_THAT(refusal_of(held + "-probe_p 1 -bc_xmax_flux p<1"), HasSubstr("Use a switch"));
  EXPECT_THAT(refusal_of(held + "-probe_p 1 -bc_xmax_flux 1-p -analysis modes"), HasSubstr("reads a probe"));
}

}  // namespace
}  // namespace calor::test
