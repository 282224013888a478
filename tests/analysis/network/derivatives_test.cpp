#include "analysis/sensitivity/derivatives.hpp"

#include "support/blank_voxels.hpp"

namespace calor::test {
namespace {

const Parameters network_parameters{{"k", 2}, {"h", 5}, {"g", 3}, {"q", 7}, {"out", 1.5}, {"c", 0.4}};
const std::string network_keys =
    "nodes.air,nodes.plate,links.leak,links.strap,probes.p,heat_flow.xmin,heat_flow.hole,temperature.mean";
const std::string box_of_air =
    "-probe_p 0.8,0.2 -bc_xmin_node plate -node_plate_power q -node_plate_capacity c -node_air_power c\n"
    "-node_room_temperature out -link_leak air,room -link_leak_conductance g -link_strap plate,air "
    "-link_strap_conductance g/2\n"
    "-regions hole -region_hole_where hypot(x-0.5,y-0.6)<0.23 -region_hole_void -region_hole_htc h -region_hole_node "
    "air\n";

TEST(NetworkDerivatives, OfSteadyKeys)
{
  const BlankVoxels voxels;
  for (const std::string& more : std::vector<std::string>{
           "-grid 15,14 -conductivity k", voxels.options() + "-conductivity k -source q*(9-p)",
           "-grid 15,14 -conductivity k+T/9 -bc_ymin_flux h*(9-air) -bc_ymax_node air -bc_ymax_htc T"})
    expect_second_order_remainder(box_of_air + more, network_parameters, network_keys + ",temperature.min");
}

TEST(NetworkDerivatives, OfTransientKeys)
{
  for (const char* more : {"-conductivity k -ts_type beuler -ts_dt 0.05",
                           "-conductivity k -specific_heat 1+T/9 -bc_ymin_flux h*(3-p) -ts_type cn -ts_dt 0.02"})
    expect_second_order_remainder(box_of_air + "-grid 9,8 -ts_max_time 0.2 " + more, network_parameters,
                                  network_keys + ",energy.stored");
}

TEST(NetworkDerivatives, OfACoolingNodeUnderAnExplicitMethod)
{
  const Solved run(
      "-grid 3 -param_g 2 -param_c 4 -node_a_capacity c -node_a_initial 1 -node_b_capacity 1e-8 -node_room_temperature "
      "0\n"
      "-link_ab a,b -link_ab_conductance 2*g -link_out b,room -link_out_conductance 2*g -ts_max_time 1 -ts_type rkl2\n"
      "-sensitivity nodes.a");
  EXPECT_NEAR(sensitivity(run, "nodes.a", "g"), -std::exp(-0.5) / 4, 1e-4);
  EXPECT_NEAR(sensitivity(run, "nodes.a", "c"), std::exp(-0.5) / 8, 1e-4);
}

/// A change in all cells at once is one of the parameter k, and likewise for the source.
TEST(NetworkDerivatives, ByCellAddUpToThoseByAParameter)
{
  const BlankVoxels voxels;
  for (const std::string& grid :
       std::vector<std::string>{"-grid 13,12", "-grid 13,12 -geometry staircase", voxels.options()}) {
    const Solved run(with_values(box_of_air + grid +
                                     " -conductivity k -source s -param_s 1 -bc_ymin_node plate -output unused.h5 "
                                     "-sensitivity nodes.air,heat_flow.xmin,heat_flow.hole",
                                 network_parameters));
    for (const ResultField& field : run.fields) {
      const std::vector<std::string_view> parts = split(field.path, '/');
      if (!field.path.starts_with("/sensitivity")) continue;
      double sum = 0;
      for (const double value : field.values) sum += std::isnan(value) ? 0 : value;
      const double expected = sensitivity(run, std::string(parts[parts.size() - 2]), field.on_cells ? "k" : "s");
      EXPECT_NEAR(all_sum(PETSC_COMM_WORLD, sum), expected, 1e-3 * std::abs(expected) + 1e-6) << grid << field.path;
    }
    EXPECT_GE(run.fields.size(), 6U);
  }
}

}  // namespace
}  // namespace calor::test
