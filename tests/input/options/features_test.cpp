// The options of switches, shapes, images and sensitivities; doubtful cases; and reading a case again.
#include "formula/map.hpp"
#include "input/reading.hpp"

namespace calor {
namespace {

using Features = Reading;
using testing::DoubleNear;

/// A tetrahedron whose box runs from 0 to `size` along each axis.
std::string tetrahedron(double size)
{
  const std::array corners{text("0 0 0"), text(size, " 0 0"), text("0 ", size, " 0"), text("0 0 ", size)};
  std::string stl = "solid part\n";
  for (const std::string face : {"021", "013", "032", "123"}) {
    stl += "facet normal 0 0 0\nouter loop\n";
    for (const char corner : face) stl += "vertex " + corners[corner - '0'] + "\n";
    stl += "endloop\nendfacet\n";
  }
  return stl + "endsolid part\n";
}

TEST_F(Features, SwitchesReadProbesAndFormulasReadSwitches)
{
  const Problem problem = read(
      "-grid 5 -ts_max_time 9 -probe_sensor 1 -source 4*heater -stop_when t > 3 && !heater\n"
      "-switch_heater_off sensor > 61 -switch_heater_on sensor < 59 -switch_heater_initial 1");
  const Switch& heater = problem.switches.at(0);
  EXPECT_EQ(std::tuple(problem.switches.size(), heater.name, heater.initial), std::tuple(1U, "heater", true));
  const double off = 0, on = 1, reading = 62;
  const Instant cold{4, &off, &reading}, heating{4, &on, &reading};
  EXPECT_EQ(std::pair(heater.on({}, cold), heater.off({}, cold)), std::pair(0.0, 1.0));
  EXPECT_EQ(problem.stop_when.value()({}, cold), 1);
  EXPECT_EQ(problem.source({}, heating), 4);
  EXPECT_EQ(problem.stop_when.value()({}, heating), 0);

  expect_refusals("-grid 5 -ts_max_time 9 -probe_p 1",
                  {{"-switch_a_on p < 1", "needs -switch_a_off"},
                   {"-switch_a_initial 1", "needs -switch_a_on"},
                   {"-switch_a_on 1 -switch_a_off 0 -switch_a_initial 2", "too large"},
                   {"-switch_a_on 1 -switch_a_off 0 -param_a 1", "the same name"},
                   {"-switch_a_on 1 -switch_a_off 0 -density 1+a", "as the switch a does"},
                   {"-switch_a_on 1 -switch_a_off 0 -initial a", "cannot depend on the switch"},
                   {"-swich_a_on 1", "the nearest is -switch_a_on"},
                   {"-stop_when T > 1", "cannot depend on T"},
                   {"-stop_when p > 1 -param_p 2", "could mean -probe_p"},
                   {"-conductivity p", "only loads, links and conditions can"}});
  EXPECT_THAT(refusal("-grid 5 -stop_when 1"), HasSubstr("only for a transient run"));
}

TEST_F(Features, NewOptionsTakeNoNameAway)
{
  const Problem problem = read(
      "-grid 5 -param_p 0.5 -probe_p p -param_sensitivity 3\n-source p -sensitivity\n"
      "-regions a,a_scale,a_contact -region_a_box 0,1 -region_a_scale_box 0,p\n"
      "-region_a_contact_box p,1 -region_a_contact_conductivity 2 -region_a_scale_source 1");
  EXPECT_EQ(problem.source(), -2.5);
  EXPECT_EQ(problem.regions.at(1).box.value()[0].high, 0.5);
  EXPECT_EQ(problem.regions.at(2).material.conductivity[0](), 2);
  EXPECT_EQ(read("-grid 5 -param_source 1\n-conductivity 9 -source -5").source(), -5);
}

TEST_F(Features, Regions)
{
  const Problem problem = read(
      "-domain 0,1,0,2 -grid_spacing 0.1,0.2 -geometry staircase -regions a,b\n"
      "-region_a_where x < y -region_a_outside -region_a_void -region_a_flux 7\n"
      "-region_b_box 0,1,0,1 -region_b_spacing 0.01 -region_b_contact_resistance 1+T\n"
      "-region_b_initial 4 -ts_max_time 1 -history h.csv -history_regions all");
  const Region &a = problem.regions.at(0), &b = problem.regions.at(1);
  EXPECT_EQ(problem.grid.spacing.value()[1], 0.2);
  EXPECT_EQ(problem.boundaries, Boundaries::staircase);
  EXPECT_TRUE(a.outside && !a.flux && !b.outside);
  EXPECT_EQ(a.exposed.flux.value()(), 7);
  EXPECT_EQ(std::tuple(b.spacing, b.contact_resistance.value()({}, 0, 2), b.initial.value()()), std::tuple(0.01, 3, 4));
  EXPECT_THAT(problem.output.history_regions, ElementsAre("b"));

  expect_refusals("-grid 5,5 -regions a",
                  {{"-region_a_box 0,1,0,1 -region_a_spacing 0.1", "needs -grid_spacing"},
                   {"-region_a_box 0,1,0,1 -region_a_scale 2", "needs -region_a_stl"},
                   {"-region_a_box 0,1,0,1 -region_a_void -region_a_contact_resistance 1", "no solid"},
                   {"-region_a_box 0,1,0,1 -region_a_contact_resistance -1", "must not be negative"},
                   {"-region_a_box 0,1,0,1 -region_a_contact_resistance 1 -order 4", "cannot be combined with -order"},
                   {"-region_a_box 0,1,0,0.5 -region_a_contact_resistance 1 -lattice triangular", "with -lattice"},
                   {"-region_a_box 0,1,1,1 -region_a_contact_resistance 1", "one side only"},
                   {"-region_a_box .5,.5,.5,.5 -region_a_contact_resistance 1", "one axis alone"},
                   {"-region_a_box 0,1,.5,.5 -region_a_contact_resistance 1 -region_a_flux 1", "two temperatures"},
                   {"-region_a_box 0,1,.5,.5 -region_a_outside", "no volume"},
                   {"-region_a_box 0,1,0,1 -ts_max_time 1 -history_regions a", "needs -history"},
                   {"-region_a_box 0,1,0,1 -ts_max_time 1 -history h -history_regions b", "the nearest is a"}});
}

TEST_F(Features, Tensors)
{
  const Problem problem = read(
      "-grid 3,3,3 -conductivity 3 -conductivity_xy 1 -conductivity_yz -2 -exact x*y+5*y*z\n"
      "-regions a,b -region_a_where x>0 -region_a_conductivity 1\n"
      "-region_b_where x>0 -region_b_conductivity_xz 0.5");
  EXPECT_THAT(problem.regions.at(0).material.cross_conductivity, ElementsAre(0, 0, 0));
  EXPECT_THAT(problem.regions.at(1).material.cross_conductivity, ElementsAre(1, 0.5, -2));
  EXPECT_EQ(manufactured_source(problem, problem.material)(), -2 * (1 * 1 + -2 * 5));
  expect_refusals("",
                  {{"-grid 3,3 -conductivity_xy 1", "not positive definite"},
                   {"-grid 3,3,3 -conductivity_xy .8 -conductivity_xz .8 -conductivity_yz -.8", "positive definite"},
                   {"-grid 3,3 -conductivity_xz 0.1", "grid lacks"},
                   {"-grid 5,5 -conductivity_xy 0.1 -order 4", "no tensor"},
                   {"-grid 5,5 -conductivity_xy 0.1 -lattice triangular", "no tensor"}});
  EXPECT_EQ(read("-grid 5,5 -conductivity_xy 0 -order 4").order, 4);
}

TEST_F(Features, GridLines)
{
  const GridSettings grid = read("-grid_lines_x 0,0.1,1 -grid_lines_y -1,2").grid;
  EXPECT_EQ(grid.domain, (Bounds{{{0, 1}, {-1, 2}, {}}}));
  EXPECT_THAT(grid.nodes, ElementsAre(3, 2, 1));
  expect_refusals("", {{"-grid_lines_x 0,2,1", "1 follows 2"},
                       {"-grid_lines_y 0,1", "needs -grid_lines_x"},
                       {"-grid_lines_x 0,1 -grid 3", "each sets the grid"},
                       {"-grid_lines_x 0,1 -domain 0,2", "end elsewhere"},
                       {"-domain 0,1,0,1,0,1 -grid_spacing 1,2", "needs 3 numbers"}});
}

TEST_F(Features, APartSetsTheDomain)
{
  write("part.stl", tetrahedron(8));
  const std::string part = "-regions air -region_air_stl part.stl\n";
  const std::string placed = part + "-param_s 0.001 -region_air_scale s -region_air_offset 1,0,0\n";
  const Problem problem = read(placed + "-grid_spacing 0.001");
  EXPECT_THAT(problem.grid.domain[0].low, DoubleNear(0.9985, 0.00049));
  EXPECT_THAT(problem.grid.domain[2].high, DoubleNear(0.0095, 0.00049));
  EXPECT_THAT(problem.options, HasSubstr((folder / "part.stl").string()));
  const Interval side = read(placed + "-grid 11,11,11").grid.domain[1];
  EXPECT_LT(side.low, -(side.high - side.low) / 10);

  expect_refusals(part, {{"-grid_spacing 0.001", "0.001 for millimetres"},
                         {"-grid_spacing 10", "smaller than one cell"},
                         {"-grid 5,5", "needs a 3D grid"},
                         {"-grid 5,5 -coordinates cylindrical", "Cartesian 3D"},
                         {"-grid 9,9,9 -order 4", "cannot be combined with -order"},
                         {"-grid 5,5,5 -domain 9,10,0,1,0,1", "outside the domain"},
                         {"-grid 5,5,5 -output part.stl", "would overwrite"}});
  read(part + "-grid 5,5,5 -domain 0,0.01,0,0.01,0,0.01");
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("far larger than the domain")));
  read(placed + "-grid 9,9,9 -region_air_outside -region_air_void -bc_zmin_temperature 1");
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("a cell away from the part")));

  std::filesystem::remove(folder / "part.stl");
  EXPECT_EQ(problem.with_parameters({}).regions.at(0).triangles, problem.regions[0].triangles);
  EXPECT_NEAR(problem.with_parameters({{"s", 0.002}}).regions.at(0).triangles->bounds[0].high, 1.016, 1e-15);
}

TEST_F(Features, VoxelsAndEffectiveConductivity)
{
  write("phases.csv", "0,1,1\n1,1,0\n");
  const std::string image = "-map_phase phases.csv -voxels phase\n";
  const Problem problem = read(image + "-voxel_size 2,3 -conductivity 0 -analysis effective -periodic y");
  EXPECT_TRUE(problem.grid.voxels);
  EXPECT_THAT(problem.grid.nodes, ElementsAre(3, 2, 1));
  EXPECT_EQ(problem.grid.domain, (Bounds{{{0, 6}, {0, 6}, {}}}));
  EXPECT_THAT(problem.effective_axes, ElementsAre(0, 1));
  EXPECT_THAT(warnings, IsEmpty());
  expect_refusals(image, {{"-grid 3", "each sets the grid"},
                          {"-domain 0,1,0,1", "-voxel_size sets"},
                          {"-da_refine 1", "one unknown"},
                          {"-order 4", "-voxels"},
                          {"-lattice triangular", "Cartesian boxes"},
                          {"-coordinates cylindrical", "Cartesian boxes"},
                          {"-regions a -region_a_stl a.stl", "not cut"},
                          {"-effective_axes x", "needs -analysis effective"},
                          {"-analysis effective -effective_axes z", "the grid is 2D"},
                          {"-analysis effective -conductivity 1+T", "needs -initial"}});
  expect_refusals("", {{"-voxels phases.csv", "the name of a map"}, {"-grid 3 -voxel_size 1", "needs -voxels"}});

  const Problem loaded = read(
      "-grid 3,3 -analysis effective -effective_axes y -conductivity 1+T -initial 4\n"
      "-source 1 -bc_xmin_temperature 1");
  EXPECT_THAT(loaded.effective_axes, ElementsAre(1));
  EXPECT_EQ(loaded.material.conductivity[0], Expression(5));
  EXPECT_TRUE(loaded.source.is_zero() && !loaded.faces[0].temperature);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("leaves out -source, -bc_xmin_temperature")));
}

TEST_F(Features, SensitivityKeys)
{
  const std::string base = "-grid 5 -probe_Tip 1 -regions a -region_a_box 0,0.5";
  EXPECT_THAT(read(base + " -sensitivity probes.tip,heat_flow.xmin,regions.a.max").sensitivity_keys,
              ElementsAre("probes.Tip", "heat_flow.xmin", "regions.a.max"));
  expect_refusals(base, {{"-sensitivity probe.tip", "the nearest is probes.Tip"},
                         {"-sensitivity heat_flow.ymin", "heat_flow.ymin"},
                         {"-sensitivity probes.tip,probes.tip", "twice"},
                         {"-sensitivity probes.tip -analysis modes", "only for a steady or a transient"}});
}

TEST_F(Features, ACaseIsReadAgainWithoutItsFiles)
{
  write("k.csv", "0,1\n9,2\n");
  write("q.csv", "1,2\n");
  const Input input = read_all(
      "-grid 5 -param_a 2 -param_B 3*a -table_k k.csv -map_q q.csv -conductivity k(T)\n"
      "-source q -initial b -ts_max_time a -switch_s_on t > 1 -switch_s_off 0 -bc_xmin_flux s");
  std::filesystem::remove(folder / "k.csv");
  std::filesystem::remove(folder / "q.csv");
  const Problem &first = input.problem, second = first.with_parameters({{"a", 0.1 + 0.2}});
  EXPECT_EQ(first.parameters, (Parameters{{"a", 2}, {"B", 6}}));
  EXPECT_EQ(second.initial.value()(), 3 * (0.1 + 0.2));
  EXPECT_TRUE(second.material == first.material && second.source == first.source);
  EXPECT_EQ(second.faces[0].flux, first.faces[0].flux);
  EXPECT_EQ(second.with_parameters({{"b", 1}}).parameters, (Parameters{{"a", 0.1 + 0.2}, {"B", 1}}));
  EXPECT_THAT(refusal_of([&] { first.with_parameters({{"c", 1}}); }), HasSubstr("has no -param_c"));

  Arrays arrays;
  arrays.maps["q"] = std::make_shared<Raster>(raster_in_memory({2, 1, 1}, std::vector<double>{7, 8}));
  const Problem third = input.changed({}, arrays).problem;
  load_maps(third, third.grid.domain);
  EXPECT_EQ(third.source({0.9, 0, 0}), 8);
  EXPECT_NE(third.source, first.source);
}

TEST_F(Features, DoubtfulCasesAreToldAndSoundOnesAreNot)
{
  write("swapped.csv", "k [W/mK],Temperature [K]\n10,300\n20,400\n");
  write("sound.csv", "T,k\n300,10\n400,20\n");
  write("ramp.csv", "t (s),T (K)\n0,300\n9,400\n");
  const auto told = [&](const std::string& options) {
    read("-grid 5 -ts_max_time 1\n" + options);
    return warnings;
  };
  EXPECT_THAT(told("-table_k swapped.csv -conductivity k(T)"), ElementsAre(HasSubstr("columns swapped")));
  EXPECT_THAT(told("-bc_xmax_htc 1 -bc_xmax_ambient 290+t"), ElementsAre(HasSubstr("no -initial")));
  EXPECT_THAT(told("-bc_xmax_temperature 80 -temperature_unit C"), ElementsAre(HasSubstr("starts at 0 C")));
  for (const char* sound : {"-table_k sound.csv -conductivity k(T)", "-table_r ramp.csv -source r(t)",
                            "-bc_xmax_temperature 300 -initial 0", "-bc_xmin_temperature 0 -bc_xmax_temperature 300",
                            "-bc_xmax_temperature 100", "-bc_xmax_temperature 300*t"})
    EXPECT_THAT(told(sound), IsEmpty()) << sound;
}

TEST_F(Features, YamlLosesNoMeaning)
{
  expect_refusals(
      "", {{"---\ngrid: 3\nsource: ! (x < 0.2)", "case.opts:3: YAML takes a leading !"},
           {"---\ngrid: 3\nsource: !!x 1", "leading !"},
           {"---\ngrid: !a [3]", "leading !"},
           {"---\ngrid: [3, null, 4]", "empty or null"},
           {"---\ngrid: 3\nsource: null", "needs a value"},
           {"---\ngrid: 3\nregions: a\nregion_a: {where: 1, void: null}", "-region_a_void (case.opts:4) is null"},
           {"---\ngrid: 3\nregions: a\nregion_a: {where: 1, outside: []}", "is null"}});
  EXPECT_EQ(read("---\ngrid: !!int 3\nsource: \"! (x < 0.2)\"").source({0.5, 0, 0}), 1);
}

}  // namespace
}  // namespace calor
