// What the options mean, and which of them do not go together.
#include <numbers>
#include <random>

#include "input/reading.hpp"

namespace calor {
namespace {

using Problems = Reading;

TEST_F(Problems, Defaults)
{
  const Problem problem = read("-grid 4,5");
  EXPECT_EQ(problem.analysis, Analysis::steady);
  EXPECT_EQ(problem.order, 2);
  EXPECT_EQ(problem.grid.dimension, 2);
  EXPECT_EQ(problem.grid.domain, (Bounds{{{0, 1}, {0, 1}, {0, 0}}}));
  EXPECT_EQ(problem.material.conductivity[1](), 1);
  EXPECT_TRUE(problem.source.is_zero());
  for (const Surface& face : problem.faces) EXPECT_TRUE(!face.has_load() && !face.temperature);
  EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Problems, GridOptionsOfPetsc)
{
  EXPECT_THAT(read("-grid 4,5 -da_grid_y 9").grid.nodes, ElementsAre(4, 9, 1));
  EXPECT_EQ(read("-da_grid_x 4 -da_grid_y 9").grid.dimension, 2);
  EXPECT_EQ(read("-grid 4 -da_refine 3").grid.refinements, 3);
  const GridSettings unequal = read("-grid 4,5,6 -da_refine 2 -da_refine_x 3 -da_refine_z 1").grid;
  EXPECT_THAT(unequal.nodes, ElementsAre(28, 17, 6));
  EXPECT_EQ(unequal.refinements, 0);
}

TEST_F(Problems, FittedGrid)
{
  const GridSettings grid = read("-domain 0,2,-1,1 -grid_spacing 0.1 -grid_spacing_min 0.01 -periodic Y").grid;
  EXPECT_EQ(grid.domain, (Bounds{{{0, 2}, {-1, 1}, {0, 0}}}));
  EXPECT_EQ(std::tuple(grid.spacing.value()[1], *grid.spacing_min, grid.growth), std::tuple(0.1, 0.01, 1.2));
  EXPECT_THAT(grid.periodic, ElementsAre(false, true, false));
  EXPECT_EQ(read("-grid_spacing 0.1 -regions a -region_a_box 0,1,0,1,0,1").grid.dimension, 3);
}

TEST_F(Problems, GridsThatCannotBe)
{
  expect_refusals("", {{"-source 1", "no grid is given"},
                       {"-grid 1", "at least 2"},
                       {"-grid 3,3,3,3", "one to three"},
                       {"-grid 1e13", "too large"},
                       {"-grid 3 -da_grid_y 3", "the grid lacks"},
                       {"-grid 3 -da_refine_y 3", "the grid lacks"},
                       {"-grid 3 -da_refine 20 -da_refine_x 10", "too large"},
                       {"-grid 3 -grid_spacing 0.1", "each sets the grid"},
                       {"-grid 3 -grid_spacing_min 0.1", "needs -grid_spacing"},
                       {"-grid_spacing 0.1", "needs -domain"},
                       {"-grid_spacing 0.1 -domain 0,1,0", "2, 4 or 6"},
                       {"-grid_spacing 0.1 -domain 0,1 -grid_growth 2", "needs -grid_spacing_min"},
                       {"-grid_spacing 0.1 -domain 0,1 -grid_spacing_min 1", "is above"},
                       {"-grid_spacing 0.1 -domain 0,1 -da_refine_x 3", "by halving"},
                       {"-grid 3,3 -domain 0,1", "needs 4 numbers"},
                       {"-grid 3 -domain 1,0", "from low to high"},
                       {"-grid 3 -domain 0,1e-60", "double precision"},
                       {"-grid 3 -periodic y", "the grid is 1D"},
                       {"-grid 3 -periodic r", "the axes x, y and z"},
                       {"-grid 2 -periodic x", "at least 3 nodes"},
                       {"-grid 3,3 -coordinates spherical", "a 1D grid"},
                       {"-grid 3,3,3 -coordinates cylindrical", "1D or 2D"},
                       {"-grid 3 -coordinates cylindrical -domain -1,1", "negative radius"},
                       {"-grid 3 -coordinates cylindrical -periodic x", "not periodic"}});
}

TEST_F(Problems, AllIsForFacesWithNoOptionOfTheirOwn)
{
  const auto faces = read(
                         "-grid 3,3 -coordinates cylindrical -bc_all_temperature 7\n"
                         "-bc_ymax_flux 1 -bc_ymax_htc 2 -bc_ymax_emissivity 0.5 -bc_ymax_ambient 3")
                         .faces;
  EXPECT_FALSE(faces[0].temperature || faces[3].temperature || faces[4].temperature);
  EXPECT_EQ(faces[1].temperature.value()(), 7);
  EXPECT_EQ(faces[2].temperature.value()(), 7);
  EXPECT_THAT((std::array{faces[3].flux.value()(), faces[3].htc.value()(), faces[3].ambient.value()()}),
              ElementsAre(1, 2, 3));
  EXPECT_FALSE(read("-grid 3 -periodic x -bc_all_flux 1").faces[0].flux);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("no face is left")));
}

TEST_F(Problems, ExactFillsInWhatIsNotGiven)
{
  const Problem problem = read("-grid 3 -exact x+t+1 -bc_xmin_flux 0 -ts_max_steps 1");
  EXPECT_EQ(problem.analysis, Analysis::transient);
  EXPECT_TRUE(problem.derive_source);
  EXPECT_FALSE(problem.faces[0].temperature);
  EXPECT_EQ(problem.faces[1].temperature.value()({1, 0, 0}, 2), 4);
  EXPECT_EQ(problem.initial.value()(), 1);
  EXPECT_FALSE(read("-grid 3 -exact x -source 0").derive_source);
}

TEST_F(Problems, ConditionsThatContradict)
{
  expect_refusals("-grid 3,3",
                  {{"-bc_xmin_temperature 1\n-bc_xmin_flux 1",
                    "-bc_xmin_temperature (case.opts:1) cannot be combined with -bc_xmin_flux (case.opts:2)"},
                   {"-bc_xmin_htc 1", "needs -bc_xmin_ambient"},
                   {"-bc_xmin_ambient 1 -bc_all_htc 1 -bc_all_ambient 0", "no option of their own"},
                   {"-bc_zmin_flux 1", "the grid is 2D"},
                   {"-bc_ymin_flux 1 -periodic y", "periodic"},
                   {"-bc_xmin_flux 1 -coordinates cylindrical", "r = 0"},
                   {"-diffusivity 1 -density 2", "cannot be combined"},
                   {"-conductivity_z 1", "2D grid lacks"},
                   {"-latent_heat 1", "needs -melting_range"},
                   {"-melting_range 0,1", "needs -latent_heat"},
                   {"-latent_heat 1 -melting_range 1", "needs 2 numbers"},
                   {"-latent_heat 1 -melting_range 1,0", "lower to a higher"},
                   {"-bc_all_emissivity 1 -bc_all_ambient -5", "below absolute zero"},
                   {"-bc_all_emissivity 1 -bc_all_ambient -274 -temperature_unit c", "-274 C"},
                   {"-probe_a 0.5,1.1", "-probe_a (case.opts:1) is outside the domain"}});
}

TEST_F(Problems, RegionsTakeWhatTheyLeaveOutFromTheBackground)
{
  const auto regions = read(
                           "-grid 3,3 -conductivity 2 -conductivity_y 3 -density 4 -latent_heat 5 -melting_range 0,1\n"
                           "-regions Heat-Sink hole wire gel\n"
                           "-region_heat-sink_box 0,0.1*3,-1,1 -region_heat-sink_conductivity_x 9\n"
                           "-region_hole_where x > y -region_hole_void -region_hole_htc 6 -region_hole_ambient 7\n"
                           "-region_wire_box 0.3,0.1*3,0,1 -region_wire_flux 8 -region_wire_void false\n"
                           "-region_gel_where 1 -region_gel_diffusivity 0.5")
                           .regions;
  ASSERT_EQ(regions.size(), 4U);
  const Material& sink = regions[0].material;
  EXPECT_EQ(regions[0].name, "Heat-Sink");
  EXPECT_THAT((std::array{sink.conductivity[0](), sink.conductivity[1](), sink.density(), sink.latent_heat}),
              ElementsAre(9, 3, 4, 5));
  EXPECT_EQ(regions[0].box.value()[1], (Interval{0, 1}));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("is cut to the domain")));
  EXPECT_TRUE(regions[1].is_void && regions[1].exposed.htc && !regions[1].has_own_material);
  EXPECT_EQ(regions[2].box.value()[0], (Interval{0.3, 0.3}));
  EXPECT_FALSE(regions[2].is_void);
  EXPECT_EQ(regions[3].material.conductivity[1]() / regions[3].material.density(), 0.5);
}

TEST_F(Problems, RegionsThatCannotBe)
{
  expect_refusals("-grid 3,3", {{"-region_core_box 0,1,0,1", "region core, which -regions does not list"},
                                {"-regions core -region_cor_where 1", "the nearest there is core"},
                                {"-regions a", "has no shape"},
                                {"-regions a,A", "twice"},
                                {"-regions xmin", "name of a face"}});
  expect_refusals("-grid 3,3 -regions a",
                  {{"-region_a_box 0,1", "needs 4 numbers"},
                   {"-region_a_box 1,0,0,1", "reversed"},
                   {"-region_a_box 1,2,0,1", "outside the domain"},
                   {"-region_a_where T > 0", "cannot depend on T"},
                   {"-region_a_box 0,0,0,1 -region_a_source 1", "no volume"},
                   {"-region_a_box 0,0,0,1 -region_a_density 1", "no volume"},
                   {"-region_a_box 0,0,0,1 -region_a_flux 1 -coordinates cylindrical", "r = 0"}});
  expect_refusals("-grid 3,3 -regions a -region_a_where 1",
                  {{"-region_a_flux 1", "flat along exactly one axis"},
                   {"-region_a_power x", "cannot depend on x"},
                   {"-region_a_void -region_a_conductivity 1", "a void has no solid"},
                   {"-region_a_temperature 1 -region_a_power 1", "held temperature"},
                   {"-region_a_htc 1 -region_a_ambient 0", "needs -region_a_void"},
                   {"-region_a_melting_range 0,1", "needs -region_a_latent_heat"}});
}

TEST_F(Problems, TenThousandRegionsStayOutOfPetsc)
{
  std::string options = "-grid 3\n", names = "-regions ";
  for (int n = 0; n < 10'000; ++n) {
    options += text("-region_r", n, "_box ", n, "/1e4,1\n-region_r", n, "_conductivity ", n + 1, "\n");
    names += text("r", n, ",");
  }
  const Input input = read_all(options + names);
  EXPECT_THAT(input.petsc_options, IsEmpty());
  ASSERT_EQ(input.problem.regions.size(), 10'000U);
  EXPECT_EQ(input.problem.regions.back().material.conductivity[0](), 10'000);
}

TEST_F(Problems, LimitsOfOrderFour)
{
  EXPECT_EQ(read("-grid 3 -da_refine 1 -order 4.0 -closure exact -exact x").closure, Closure::exact);
  expect_refusals("-order 4", {{"-grid_spacing 0.1 -domain 0,1", "uniform grid"},
                               {"-grid 9 -coordinates spherical", "Cartesian"},
                               {"-grid 9,9 -lattice triangular", "square lattice"},
                               {"-grid 9,4", "at least 5 nodes"},
                               {"-grid 9 -conductivity 1+x", "one constant conductivity"},
                               {"-grid 9 -regions a -region_a_where 1 -region_a_conductivity 2", "one constant"},
                               {"-grid 9 -regions a -region_a_where 1 -region_a_void", "no voids"},
                               {"-grid 9 -closure exact", "needs -exact"},
                               {"-grid 9 -closure exact -exact x -bc_xmin_flux 1", "every face"}});
  EXPECT_THAT(refusal("-grid 9 -closure exact -exact x"), HasSubstr("needs -order 4"));
}

TEST_F(Problems, TriangularLattice)
{
  const Problem problem = read("-lattice triangular -grid 5,3 -domain 1,3 -probe_corner 3.5,0.866026 -bc_all_flux 0");
  EXPECT_DOUBLE_EQ(problem.grid.domain[1].high, std::numbers::sqrt3 / 2);
  EXPECT_DOUBLE_EQ(bounding_box(problem.grid)[0].high, 3.5);
  EXPECT_FALSE(problem.faces[0].has_load());
  read("-lattice triangular -grid 5,5 -domain 0,1,0,1");
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("ends at y = 0.866")));
  expect_refusals("-lattice triangular",
                  {{"-grid 5", "2D grid"},
                   {"-grid_spacing 0.1 -domain 0,1,0,1", "uniform"},
                   {"-grid 5,5 -periodic x", "not periodic"},
                   {"-grid 5,5 -coordinates cylindrical", "Cartesian"},
                   {"-grid 5,5 -da_refine_x 3", "all equal"},
                   {"-grid 5,5 -conductivity_x 2", "isotropic"},
                   {"-grid 5,5 -regions a -region_a_where 1 -region_a_density 2", "one material"},
                   {"-grid 5,5 -bc_all_flux 1", "held or insulated"},
                   {"-grid 5,5 -probe_a 0,0.8", "outside the domain"}});
}

TEST_F(Problems, SettingsOfARun)
{
  const Problem problem = read(
      "-grid 3 -ts_max_time 2 -output a.h5 -output_times 3,0.5 -output_every 4 -checkpoint c.h5 -checkpoint_every 5 "
      "-history h.csv -max_wall_time 60*60 -threads 2 -operator assembled -allow_unstable -dry_run");
  EXPECT_THAT(problem.output.output_times, ElementsAre(0.5, 3));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("lists 3, which is after -ts_max_time")));
  EXPECT_EQ(problem.output.output_every, 4);
  EXPECT_EQ(problem.output.checkpoint_every, 5);
  EXPECT_EQ(problem.output.max_wall_time, 3600);
  EXPECT_EQ(problem.solver.threads, 2);
  EXPECT_EQ(problem.solver.form, OperatorForm::assembled);
  EXPECT_TRUE(problem.solver.allow_unstable && problem.output.dry_run && !problem.output.print_field);
  EXPECT_EQ(read("-grid 3 -ts_final_time 1").analysis, Analysis::transient);
  EXPECT_TRUE(read("-grid 3 -full_multigrid -pc_type GMG").solver.full_multigrid);
}

TEST_F(Problems, AnEigenproblemTakesATransientCase)
{
  const Problem problem = read("-grid 3 -ts_max_time 1 -source t -probe_a 0", {"-analysis", "spectrum"});
  EXPECT_EQ(problem.analysis, Analysis::spectrum);
  EXPECT_THAT(problem.probes, IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("no probe is reported")));
}

TEST_F(Problems, OptionsThatDoNotApply)
{
  expect_refusals("-grid 3", {{"-analysis transient", "needs an end"},
                              {"-history h.csv", "only for a transient run"},
                              {"-source t", "the run is steady"},

                              {"-analysis modes -restart r.h5", "only for a steady or a transient run"},
                              {"-output a.VTK", "cannot write a .vtk file"},
                              {"-output_every 2", "needs -output"},
                              {"-ts_max_time 1 -checkpoint_every 2", "needs -checkpoint"},
                              {"-ts_max_time 1 -print_field -output_times 0,5,0,7", "twice"},
                              {"-full_multigrid -ts_max_time 1", "only for a steady run"},
                              {"-full_multigrid -pc_type hypre", "needs -pc_type gmg"},
                              {"-full_multigrid -ksp_type gmres", "needs -ksp_type cgfused"},
                              {"-full_multigrid -operator assembled", "matrix-free"},
                              {"-full_multigrid -stop_on_change 1", "when to stop"}});
}

TEST_F(Problems, NoOutputReplacesAnInputOrAnotherOutput)
{
  write("k.csv", "0,1\n");
  expect_refusals("-grid 3 -ts_max_time 1", {{"-summary ./case.opts", "the file of the options"},
                                             {"-table_k k.csv -history k.csv", "the file of -table_k"},
                                             {"-output a.h5 -checkpoint a.h5", "the file of -output"},
                                             {"-output a.h5 -summary a.xdmf", "would overwrite a.xdmf"},
                                             {"-restart a.h5 -history a.h5", "the file of -restart"}});
}

TEST_F(Problems, TheOptionsTextRunsTheCaseFromAnotherFolder)
{
  write("my data/k #1.csv", "0,1\n10,3\n");
  const Problem first = read("-grid 3\n-table_K \"my data/k #1.csv\"\n-output a.h5\n-ksp_monitor\n-param_q 1\n",
                             {"-conductivity", "K(T)", "-source", "-q\n* x", "-param_q", "4", "-probe_Tip", "1"});
  write("other/again.opts", first.options);
  std::filesystem::current_path("other");
  const Problem second = run({"-options_file", "again.opts"}).problem;
  EXPECT_EQ(second.options, first.options);
  EXPECT_EQ(second.material.conductivity[0]({}, 0, 5), 2);
  EXPECT_EQ(second.source({0.5, 0, 0}), -2);
  EXPECT_EQ(second.probes.at(0).name, "Tip");
  EXPECT_EQ(second.output.output, "");
}

TEST_F(Problems, AnyNameSurvivesTheOptionsText)
{
  const Words pieces{"a", "B", "7", " ", "\"", "'", "#", "&", "\\", "-", "é", "”", "<", "/", ".", "_"};
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::string name = "n";
    for (int n = 0; n < 5; ++n) name += pieces[random() % pieces.size()];
    name += "z";
    const Problem first =
        run({"-grid", "3", "-probe_" + name, "0", "-regions", name, "-region_" + name + "_where", "x"}).problem;
    const Problem second = read(first.options);
    EXPECT_EQ(second.probes.at(0).name, name);
    EXPECT_EQ(second.regions.at(0).name, name);
  }
}

}  // namespace
}  // namespace calor
