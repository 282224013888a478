#include "derivatives.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

TEST(SteadySensitivity, MatchesTheClosedFormOfASlab)
{
  // The heated face is at 300 + q (L/k + 1/h).
  const Solved run(
      "-grid 21 -domain 0,0.1 -param_k 5 -param_h 20 -param_q 1000 -param_at 0.032 -conductivity k -bc_xmin_flux q\n"
      "-bc_xmax_htc h -bc_xmax_ambient 300 -probe_face 0 -probe_p at\n"
      "-sensitivity probes.face,probes.p,heat_flow.xmax,temperature.max,temperature.min,temperature.mean");
  for (const char* key : {"probes.face", "temperature.max"}) {
    EXPECT_NEAR(sensitivity(run, key, "k"), -4, 1e-6);
    EXPECT_NEAR(sensitivity(run, key, "h"), -2.5, 1e-6);
    EXPECT_NEAR(sensitivity(run, key, "q"), 0.07, 1e-8);
  }
  EXPECT_NEAR(sensitivity(run, "heat_flow.xmax", "q"), -1, 1e-7);
  EXPECT_NEAR(sensitivity(run, "temperature.min", "k"), 0, 1e-6);
  EXPECT_NEAR(sensitivity(run, "temperature.mean", "k"), -2, 1e-6);
  EXPECT_NEAR(sensitivity(run, "probes.p", "at"), -200, 1e-4);
}

TEST(SteadySensitivity, MatchesKirchhoffsTransform)
{
  // The flow is hot + b hot^2 / 2.
  for (const double b : {0.02, 0.0, 1e-9}) {
    const Solved run(with_values(
        "-grid 41,5 -conductivity 1+b*T -bc_xmin_temperature hot -bc_xmax_temperature 0 -sensitivity heat_flow.xmin",
        {{"b", b}, {"hot", 100}}));
    EXPECT_NEAR(sensitivity(run, "heat_flow.xmin", "b"), 5000, 0.1) << b;
    EXPECT_NEAR(sensitivity(run, "heat_flow.xmin", "hot"), 1 + 100 * b, 1e-5) << b;
  }
}

TEST(SteadySensitivity, FollowsTheRadiusOfARod)
{
  // The axis is at 20 + q R / 2h + q R^2 / 4k. The second surface passes through nodes.
  for (const double radius : {0.01, 0.009}) {
    const Solved run(with_values(
        "-grid 41,41 -domain -0.012,0.012,-0.012,0.012 -conductivity 10 -source 1e6 -regions air -region_air_void\n"
        "-region_air_where hypot(x,y)>radius -region_air_htc 50 -region_air_ambient 20 -probe_p 0,0\n"
        "-sensitivity probes.p,heat_flow.air",
        {{"radius", radius}}));
    EXPECT_NEAR(sensitivity(run, "probes.p", "radius") / (1e4 + 5e4 * radius), 1, 0.01) << radius;
    EXPECT_NEAR(sensitivity(run, "heat_flow.air", "radius") / (2e6 * M_PI * radius), -1, 0.01) << radius;
  }
}

TEST(SteadySensitivity, FollowsALayersThicknessAndContact)
{
  // The flow is 1 over the sum of the resistances. The second face lies on a grid line.
  for (const auto& [d, contact] : {std::pair{0.33, 0.2}, {0.3, 0.2}, {0.33, 0.0}}) {
    const Solved run(
        with_values("-grid 11,4 -bc_xmin_temperature 1 -bc_xmax_temperature 0 -regions a -region_a_box 0,d,0,1\n"
                    "-region_a_conductivity 0.25 -region_a_contact_resistance contact -sensitivity heat_flow.xmin",
                    {{"d", d}, {"contact", contact}}));
    const double flow = 1 / (4 * d + contact + 1 - d);
    EXPECT_NEAR(sensitivity(run, "heat_flow.xmin", "d"), -3 * flow * flow, 1e-3) << d;
    EXPECT_NEAR(sensitivity(run, "heat_flow.xmin", "contact"), -flow * flow, 1e-4) << d;
  }
}

const std::string plate =
    "-probe_p 0.43,0.58 -bc_xmin_temperature a*y -bc_ymin_temperature 1 -bc_ymax_htc b -bc_ymax_ambient a ";
const std::string plate_keys = "probes.p,heat_flow.xmin,heat_flow.ymin,heat_flow.ymax,temperature.mean,temperature.max";

TEST(SteadySensitivity, LeavesARemainderOfSecondOrder)
{
  const Parameters values{{"a", 2}, {"b", 3}, {"c", 0.7}};
  for (const char* kind :
       {"-grid 12,11 -conductivity 1+c*x*y -source b*x", "-grid 14,13 -order 4 -conductivity c -source 9*sin(b*x)",
        "-grid 12,11 -coordinates cylindrical -domain 0.2,1,0,1 -conductivity_x c -source 9-T",
        "-grid 12,11 -conductivity exp(c*T)+x -source 20", "-grid 12,11 -conductivity T<1+c?1:b -source 20",
        "-grid 12,11 -bc_xmax_emissivity c -bc_xmax_ambient 100*a -source exp(-T/b)",
        "-grid 12,11 -conductivity_xy c/2 -source 30*x",
        "-grid 12,11 -source 30 -regions r -region_r_where hypot(x-0.6,y-0.4)<0.23 -region_r_conductivity b+c*T/9"})
    expect_second_order_remainder(plate + kind, values, plate_keys);
  expect_second_order_remainder(
      "-grid 12,11 -lattice triangular -conductivity c -source 20 -bc_all_temperature a*x+b*y", values,
      "heat_flow.xmin,temperature.mean");
  expect_second_order_remainder(
      "-grid 9,8,7 -periodic z -regions chip,pin,hole -region_chip_box 0.25,0.5,0,c,0,0.5 -region_chip_power a\n"
      "-region_pin_where hypot(x-0.8,y-0.8)<0.19 -region_pin_temperature b -region_hole_where hypot(x-0.7,y-0.2)<0.17\n"
      "-region_hole_void -region_hole_htc a -region_hole_ambient 0 -conductivity b",
      values, "regions.chip.mean,regions.chip.max,regions.chip.min,heat_flow.pin,heat_flow.hole");
}

double sum_of_field(const Result& run, const std::string& path)
{
  const auto field = std::ranges::find(run.fields, path, &ResultField::path);
  if (field == run.fields.end()) throw failure("there is no field ", path);
  double sum = 0;
  for (const double value : field->values) sum += std::isnan(value) ? 0 : value;
  return sum;
}

TEST(SteadySensitivity, FieldsGiveTheDerivativesByAnyPatternOfConductivityAndSource)
{
  const std::string pattern = "*(1+x+2*y*y)";
  for (const std::string kind : {"-grid 12,11", "-grid 8,7,6 -periodic z -probe_p 0.4,0.6,0.1",
                                 "-grid 12,11 -regions r -region_r_void -region_r_htc 2 -region_r_ambient 0\n"
                                 "-region_r_where hypot(x-0.7,y-0.3)<0.21"}) {
    const std::string options =
        with_values(plate + kind + " -output none.h5 -conductivity 2+T/9+k" + pattern + " -source 3+q" + pattern,
                    {{"a", 2}, {"b", 3}, {"k", 0.1}, {"q", 0.1}});
    const Case given(options + " -threads 1 -sensitivity " + plate_keys);
    Simulation simulation(PETSC_COMM_WORLD, given.problem());
    Observer nobody;
    Result run = simulation.run(nobody);
    const Grid& grid = simulation.grid();
    for (ResultField& field : run.fields) {
      const Box box = field.on_cells ? grid.owned_cells() : grid.owned();
      box.for_each([&](const Index& at) {
        const auto place = [&](int axis) {
          return field.on_cells ? grid.axis(axis).centre(at[axis]) : grid.axis(axis).coordinates[at[axis]];
        };
        field.values[box.offset(at)] *= 1 + place(0) + 2 * place(1) * place(1);
      });
    }
    for (const std::string_view word : split(plate_keys, ',')) {
      const std::string key(word);
      const auto total = [&](const char* name) {
        return all_sum(PETSC_COMM_WORLD, sum_of_field(run, text("/sensitivity/", key, name)));
      };
      EXPECT_NEAR(total("/conductivity"), sensitivity(run, key, "k"), 2e-5) << key << kind;
      EXPECT_NEAR(total("/source"), sensitivity(run, key, "q"), 2e-5) << key << kind;
    }
  }
}

TEST(SteadySensitivity, IsNullWhereThereIsNone)
{
  const std::string bar =
      "-param_p 0.33 -param_q 2 -source q -bc_all_temperature 0 -probe_p 0.5 -sensitivity probes.p ";
  for (const char* use : {"-grid 11 -domain 0,1+p", "-grid 11 -conductivity x<p?1:2",
                          "-grid 11 -conductivity 1+abs(p-0.33)", "-grid 11 -conductivity 1+floor(p/0.33)",
                          "-domain 0,1 -grid_spacing 0.1 -regions r -region_r_box 0,p -region_r_conductivity 2",
                          "-grid 11 -geometry staircase -regions r -region_r_box 0,p -region_r_conductivity 2"}) {
    const Solved run(bar + use);
    EXPECT_TRUE(std::isnan(sensitivity(run, "probes.p", "p"))) << use;
    EXPECT_NEAR(sensitivity(run, "probes.p", "q"), run.probe() / 2, 1e-7) << use;
  }
  EXPECT_TRUE(std::isnan(sensitivity(Solved(bar + "-grid 11 -source T<0.1?q:0"), "probes.p", "q")));
  const Solved floating("-grid 11 -param_q 1 -bc_xmin_flux q -bc_xmax_flux -q -probe_p 0.75 -sensitivity probes.p");
  EXPECT_TRUE(std::isnan(sensitivity(floating, "probes.p", "q")));
}

TEST(SteadySensitivity, RefusesKeysThatTheRunWillNotReport)
{
  const std::string ring = "-grid 9,9 -param_q 1 -source q -periodic y -bc_xmin_temperature 0 -sensitivity ";
  for (const char* key : {"probes.p", "heat_flow.ymin", "energy.stored", "iterations"})
    EXPECT_THAT(refusal_of(ring + key), HasSubstr(key));
}

}  // namespace
}  // namespace calor::test
