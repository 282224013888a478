// Surfaces that lie between the grid lines, against closed forms.
#include <filesystem>
#include <fstream>
#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

double region_figure(const Result& result, const std::string& region, const std::string& name)
{
  for (const Figure& figure : result.figures)
    if (figure.key == std::vector<std::string>{"regions", region, name}) return std::get<double>(figure.value);
  throw failure("no figure ", name, " of ", region);
}

std::string square(int nodes, double half)
{
  return text("-grid ", nodes, ",", nodes, " -domain ", -half, ",", half, ",", -half, ",", half);
}

/// The order at which the mean of some errors falls from grids of about 20 nodes to grids of about 80. One grid alone
/// may be lucky in how the surface meets it.
double observed_order(const std::function<double(int nodes)>& error)
{
  double coarse = 0, fine = 0;
  for (const int nodes : {20, 22, 23}) {
    coarse += std::abs(error(nodes));
    fine += std::abs(error(4 * nodes - 3));
  }
  return std::log(coarse / fine) / std::log(4.0);
}

/// A square array of round fibres in a matrix of 1 (Perrins, McKenzie and McPhedran's form of Rayleigh's series).
double rayleigh(double k, double radius)
{
  const double f = pi * radius * radius, t = (1 + k) / (1 - k);
  return 1 - 2 * f /
                 (t + f - 0.305827 * std::pow(f, 4) * t / (t * t - 1.402958 * std::pow(f, 8)) -
                  0.013362 * std::pow(f, 8) / t);
}

const std::string across = " -bc_xmin_temperature 1 -bc_xmax_temperature 0";
const std::string fibre = across + " -regions f -region_f_where hypot(x-0.5,y-0.5)<0.35";
const std::string in_air = " -regions air -region_air_void -region_air_ambient 0 -region_air_where ";

TEST(CutCells, ConvergeAtSecondOrderAtAVoid)
{
  // The field is not radial, so heat flows along the surface too: T = 1 + x - r^2/2 has dT/dr = x - 1 at r = 1.
  const auto error = [](int nodes) {
    const Solved run(square(nodes, 1.2) + in_air +
                     "hypot(x,y)>1 -source 2 -region_air_htc 1 -region_air_flux 2*x-0.5 -probe_p 0.5,0.2");
    EXPECT_LT(run.energy().imbalance, 1e-7);
    return run.probe() - (1.5 - 0.29 / 2);
  };
  EXPECT_GT(observed_order(error), 1.7);
}

TEST(CutCells, ConvergeAtSecondOrderAtHeldSurfaces)
{
  const auto error = [](int nodes) {
    const Solved run(square(nodes, 1.1) +
                     " -regions i,o -region_i_where hypot(x,y)<0.25 -region_i_temperature 1 -region_o_where "
                     "hypot(x,y)>1 -region_o_temperature 0");
    EXPECT_NEAR(run.flow("i"), -run.flow("o"), 1e-6);
    return run.flow("i") - 2 * pi / std::log(4.0);
  };
  EXPECT_GT(observed_order(error), 1.7);
}

TEST(CutCells, TakeAHeldValueOnTheSurfaceItself)
{
  const Solved run(
      square(23, 1.1) +
      " -regions o -region_o_where hypot(x,y)>1 -region_o_temperature (x+2*y)/hypot(x,y) -probe_p 0.6,0.79");
  EXPECT_NEAR(run.probe(), 0.6 + 2 * 0.79, 1e-6);
}

TEST(CutCells, FollowRayleighBetweenSolids)
{
  for (const auto& [k, tolerance] : {std::pair{1e3, 5e-4}, {10.0, 5e-4}, {0.1, 2e-3}, {1e-3, 6e-3}})
    EXPECT_NEAR(Solved(text("-grid 80,80", fibre, " -region_f_conductivity ", k)).flow("xmin") / rayleigh(k, 0.35), 1,
                tolerance)
        << k;
  for (const double resistance : {1e-6, 0.1})
    EXPECT_NEAR(
        Solved(text("-grid 80,80", fibre, " -region_f_conductivity 10 -region_f_contact_resistance ", resistance))
                .flow("xmin") /
            rayleigh(10 / (1 + resistance * 10 / 0.35), 0.35),
        1, 3e-3)
        << resistance;
}

TEST(CutCells, MeasureABallInEachKindOfCoordinates)
{
  for (const char* grid :
       {"-grid 25,25,25 -domain -1.2,1.2,-1.2,1.2,-1.2,1.2 -probe_p 0,0,0 -region_air_where x^2+y^2+z^2>1",
        "-coordinates cylindrical -domain 0,1.2,-1.2,1.2 -grid_spacing 0.1 -grid_spacing_min 0.02 -probe_p 0,0 "
        "-region_air_where hypot(x,y)>1",
        "-coordinates spherical -grid 30 -domain 0,1.2 -probe_p 0 -region_air_where x>1"}) {
    const Solved run(text(grid, " -source 1 -regions air -region_air_void -region_air_htc 1 -region_air_ambient 0"));
    EXPECT_NEAR(region_figure(run, "air", "area") / (4 * pi), 1, 1e-3) << grid;
    EXPECT_NEAR(run.energy().source / (4 * pi / 3), 1, 2e-3) << grid;
    EXPECT_NEAR(run.probe(), 0.5, 1e-3) << grid;
    // The least of many surface values, each good to a quarter of the drop across a cell. Nodes beyond it are further
    // off.
    EXPECT_NEAR(run.temperature.value().min, 1.0 / 3, 0.1 / 3 / 4) << grid;
  }
}

TEST(CutCells, AreExactForLayersBetweenTheLines)
{
  std::mt19937 random(7);
  std::uniform_real_distribution<double> any;
  for (int trial = 0; trial < 9; ++trial) {
    const double low = 0.1 + 0.5 * any(random), thickness = std::pow(10, -4 + 3.5 * any(random)),
                 k = std::pow(10, 6 * any(random) - 3);
    const std::array grids{"19", "19,4", "19,4,3"}, sides{"", ",0,1", ",0,1,0,1"};
    const std::string options =
        text(std::setprecision(17), "-grid ", grids[trial % 3], across, " -regions f -region_f_box ", low, ",",
             low + thickness, sides[trial % 3], " -region_f_conductivity ", k);
    const Solved run(options);
    EXPECT_NEAR(run.flow("xmin") * (1 - thickness + thickness / k), 1, 1e-6) << options;
    EXPECT_NEAR(region_figure(run, "f", "volume") / thickness, 1, 1e-6) << options;
    EXPECT_NEAR(region_figure(run, "f", "area"), 2, 1e-9) << options;
  }
}

TEST(CutCells, LetAThinSheetConductAlongItself)
{
  const std::string matrix =
      "-grid 41,41 -conductivity 1e-6" + across + " -regions f -region_f_conductivity 1e3 -region_f_where ";
  EXPECT_NEAR(Solved(matrix + "abs(y-0.3-0.4*x)<0.002").flow("xmin"), 1e3 * 0.004 / 1.16, 0.02);
  EXPECT_NEAR(Solved(matrix + "abs(y-0.311)<0.002").flow("xmin"), 1e3 * 0.004, 1e-4);
}

TEST(CutCells, LetNoHeatCrossASlit)
{
  for (const char* slit : {"abs(x-0.5-0.5*(y-0.5))<0.012", "abs(x-0.45-0.3*y)<0.0003", "abs(x-0.507)<0.001",
                           "abs(hypot(x-1,y-0.5)-0.7)<0.002"}) {
    // Only the left part is heated, and all of its heat must leave on the left.
    const Solved run(
        text("-grid 41,41 -bc_xmin_temperature 0 -bc_xmax_temperature 5 -regions hot,slit -region_hot_box 0,0.2,0,1 "
             "-region_hot_power 2 -region_slit_void -region_slit_where ",
             slit));
    EXPECT_NEAR(run.flow("xmin"), -2, 1e-6) << slit;
    EXPECT_NEAR(run.flow("xmax"), 0, 1e-6) << slit;
  }
}

TEST(CutCells, DoNotSeeAPeriodicSeam)
{
  const std::string rest =
      "-grid 31,31 -periodic x,y -source 1 -regions hole,band -region_band_where y<0.03||y>0.9 "
      "-region_band_conductivity 5 "
      "-region_band_contact_resistance 0.1 -region_hole_void -region_hole_htc 1 -region_hole_ambient 0 "
      "-region_hole_where ";
  const Solved on_seam(rest + "min(x,1-x)^2+(y-0.5)^2<0.09 -probe_p 0.5,0.01"),
      inside(rest + "(x-0.5)^2+(y-0.5)^2<0.09 -probe_p 0,0.01");
  EXPECT_NEAR(on_seam.probe(), inside.probe(), 1e-6);
  EXPECT_NEAR(region_figure(on_seam, "hole", "area"), 0.6 * pi, 1e-3);
  EXPECT_NEAR(region_figure(on_seam, "band", "area"), 2, 1e-9);
}

TEST(CutCells, TakeAConductivityOfTAndRadiation)
{
  // By Kirchhoff's transform the flow is that of k = 1.5.
  const Solved ring(square(41, 1.1) +
                    " -conductivity 1+T -regions i,o -region_i_where hypot(x,y)<0.25 -region_i_temperature 1 "
                    "-region_o_where hypot(x,y)>1 -region_o_temperature 0");
  EXPECT_NEAR(ring.flow("i") / (3 * pi / std::log(4.0)), 1, 3e-3);
  const Solved rod(square(31, 0.12) + in_air +
                   "hypot(x,y)>0.1 -conductivity 20 -source 1e5 -region_air_emissivity 1 -probe_p 0,0");
  EXPECT_NEAR(rod.probe(), std::pow(5e3 / 5.670374419e-8, 0.25) + 1e5 * 0.01 / 80, 0.1);
}

TEST(CutCells, QuenchABarWithAnyStepperAndKeepTheExplicitStep)
{
  // The Bessel series at a Biot number of 0.5 and a Fourier number of 1.
  const std::string bar = "-grid 23,23 -domain 0,1.1,0,1.1 -initial 1 -ts_max_time 1 -probe_p 0,0" + in_air +
                          "hypot(x,y)>1 -region_air_htc 0.5";
  for (const char* type : {"arkimex", "rkl2", "ftcs"}) {
    const Solved run(text(bar, " -ts_type ", type));
    EXPECT_NEAR(run.probe(), 0.459846, 5e-4) << type;
    EXPECT_LT(run.energy().imbalance, 1e-5) << type;
    EXPECT_LT(run.steps(), 1.5 / (0.9 * 0.05 * 0.05 / 4)) << type;
  }
}

TEST(CutCells, MeltTheTrueMass)
{
  const Solved run(square(21, 1.2) +
                   " -regions air -region_air_void -region_air_where hypot(x,y)>1 -source 1 -initial 0 -latent_heat 2 "
                   "-melting_range 0.5,0.6 -ts_max_time 3");
  EXPECT_NEAR(run.energy().stored, 3 * pi, 2e-3);
  EXPECT_NEAR(run.temperature.value().mean, 1, 1e-4);
}

TEST(CutCells, GiveTheSlowestModeOfADisc)
{
  const Solved run(square(41, 1.1) +
                   " -analysis modes -regions o -region_o_where hypot(x,y)>1 -region_o_temperature 0");
  EXPECT_NEAR(run.decay_rates.at(0), 2.404826 * 2.404826, 0.01);
}

TEST(CutCells, AreTheSameOnAnyRanks)
{
  const std::string options =
      "-grid 15,14,16 -source 1 -bc_xmin_temperature 0 -probe_p 0.52,0.5,0.71 -regions ball,hole,pin "
      "-region_ball_where (x-0.5)^2+(y-0.5)^2+(z-0.5)^2<0.05 -region_ball_conductivity 30 "
      "-region_ball_contact_resistance 0.01 "
      "-region_hole_where x+y+z>2.3 -region_hole_void -region_hole_htc 3 -region_hole_ambient 1 "
      "-region_pin_box 0.21,0.33,0.1,0.9,0.05,0.31 -region_pin_temperature 0.5";
  const Solved shared(options), alone(options, {}, nullptr, PETSC_COMM_SELF);
  EXPECT_NEAR(shared.probe(), alone.probe(), 1e-7);
  for (const char* name : {"xmin", "hole", "pin"}) EXPECT_NEAR(shared.flow(name), alone.flow(name), 1e-6) << name;
  EXPECT_NEAR(region_figure(shared, "pin", "area"), 2 * (0.12 * 0.8 + 0.8 * 0.26 + 0.26 * 0.12), 1e-9);
  EXPECT_NEAR(region_figure(shared, "hole", "volume"), std::pow(0.7, 3) / 6, 2e-4);
  EXPECT_LT(shared.energy().imbalance, 1e-7);
}

TEST(CutCells, GiveWayToAStaircaseOnRequest)
{
  const Solved run(square(41, 1.2) + in_air + "hypot(x,y)>1 -geometry staircase -source 1 -region_air_htc 1");
  EXPECT_NEAR(region_figure(run, "air", "area"), 8 * 1.02, 1e-9);  // the box around the cells whose centres are inside
  EXPECT_THAT(refusal_of("-grid 9,9 -geometry staircase -region_f_contact_resistance 1" + fibre),
              HasSubstr("staircase"));
}

TEST(CutCells, WarnOfAGrainThatTheyCannotFollow)
{
  const auto warnings = [](const std::string& shape) {
    testing::internal::CaptureStderr();
    const Solved run("-grid 21,21 -regions g -region_g_void -region_g_" + shape + across, {}, nullptr, PETSC_COMM_SELF);
    return testing::internal::GetCapturedStderr();
  };
  EXPECT_THAT(warnings("where hypot(x-0.512,y-0.513)<0.002"),
              testing::ContainsRegex("too fine .* x = 0.51.* spacing of 0.001"));
  EXPECT_THAT(warnings("box 0.51,0.52,0.51,0.52"), HasSubstr("too fine"));
  EXPECT_EQ(warnings("where hypot(x-0.512,y-0.513)<0.2"), "");
  EXPECT_EQ(warnings("where abs(x-0.4-0.3*y)<0.001"), "");
}

TEST(CutCells, SpreadAFluxOverTheTrueAreaOfASpot)
{
  const Solved run(
      "-grid 21,21,5 -bc_zmin_temperature 0 -regions spot -region_spot_box 0,1,0,1,1,1 -region_spot_where "
      "hypot(x-0.5,y-0.5)<0.17 -region_spot_flux 1");
  EXPECT_NEAR(run.energy().source / (pi * 0.17 * 0.17), 1, 3e-3);
  // On the top of a block that ends between two lines.
  const Solved block(
      "-grid 11,11 -bc_ymin_temperature 0 -regions air,top -region_air_box 0.23,0.61,0,0.77 -region_air_outside "
      "-region_air_void "
      "-region_top_box 0,1,0.77,0.77 -region_top_flux 1");
  EXPECT_NEAR(block.flow("ymin"), -0.38, 1e-6);
}

TEST(Triangles, GiveTheVolumeAndAreaOfAnOctahedron)
{
  const std::filesystem::path path = std::filesystem::temp_directory_path() /
                                     text("calor-octahedron-", all_max(PETSC_COMM_WORLD, int(getpid())), ".stl");
  if (rank_of(PETSC_COMM_WORLD) == 0) {
    std::ofstream file(path);
    file << "solid octahedron\n";
    for (int face = 0; face < 8; ++face)  // half of them face inwards
      file << "facet normal 0 0 0\nouter loop\nvertex " << (face & 1 ? 1 : -1) << " 0 0\nvertex 0 "
           << (face & 2 ? 1 : -1) << " 0\nvertex 0 0 " << (face & 4 ? 1 : -1) << "\nendloop\nendfacet\n";
    file << "endsolid\n";
  }
  // In the second, grid lines run through its vertices and along its edges.
  for (const char* grid : {"-grid_spacing 0.13", "-grid 21,21,21 -domain -1.25,1.25,-1.25,1.25,-1.25,1.25"}) {
    const Solved run(
        text(grid,
             " -conductivity 1e5 -source 1 -regions air -region_air_outside -region_air_void -region_air_htc 1 "
             "-region_air_ambient 0\n-region_air_stl ",
             path.string()));
    EXPECT_NEAR(run.energy().source / (4.0 / 3), 1, 5e-3) << grid;
    EXPECT_NEAR(region_figure(run, "air", "area") / (4 * std::sqrt(3.0)), 1, 1e-6) << grid;
    EXPECT_NEAR(run.temperature.value().mean * 3 * std::sqrt(3.0), 1, 5e-3) << grid;
  }
  if (rank_of(PETSC_COMM_WORLD) == 0) std::filesystem::remove(path);
}

TEST(Contacts, AreInSeriesOnAPlane)
{
  for (const double at : {0.5, 0.537}) {
    const Solved run(text("-grid 11,4", across, " -regions j -region_j_box ", at, ",", at,
                          ",0,1 -region_j_contact_resistance 3 -probe_below ", at - 0.01, ",0.5 -probe_above ",
                          at + 0.01, ",0.5"));
    EXPECT_NEAR(run.flow("xmin"), 0.25, 1e-8) << at;
    EXPECT_NEAR(run.probe("below"), 1 - (at - 0.01) / 4, 1e-6) << at;
    EXPECT_NEAR(run.probe("above"), (1 - at - 0.01) / 4, 1e-6) << at;
  }
  // The mean of the two sides is 1/2 + q/4, so q (1 + 2 mean) = 1.
  const Solved warm("-grid 9" + across + " -regions j -region_j_box 0.25,0.25 -region_j_contact_resistance 2*T");
  EXPECT_NEAR(warm.flow("xmin"), std::sqrt(6.0) - 2, 1e-6);
}

TEST(Contacts, ConvergeAtSecondOrderBetweenLayers)
{
  // cos(pi x) times a sinh(pi y) below the contact, and the hyperbolic functions that meet it above.
  const double s = std::sinh(pi / 2), c = std::cosh(pi / 2), a = 1 / ((s + 0.2 * pi * c) * c + c / 10 * s);
  const auto error = [&](int nodes) {
    return Solved(text("-grid ", nodes, ",", nodes,
                       " -regions top -region_top_box 0,1,0.5,1 -region_top_conductivity 10 "
                       "-region_top_contact_resistance 0.2 "
                       "-bc_ymin_temperature 0 -bc_ymax_temperature cos(pi*x) -probe_p 0,0.25"))
               .probe() -
           a * std::sinh(pi / 4);
  };
  EXPECT_GT(std::log2(error(21) / error(41)), 1.9);
}

TEST(HeldRegions, ShareTheHeatOfTheNodesWhereTheyMeet)
{
  const Solved run(
      "-grid 11,5 -bc_ymin_temperature 0 -regions a,b -region_a_box 0,0.3,1,1 -region_a_temperature 1 -region_b_box "
      "0.3,1,1,1 -region_b_temperature 1");
  EXPECT_NEAR(run.flow("a"), 0.3, 1e-7);
  EXPECT_NEAR(run.flow("b"), 0.7, 1e-7);
}

TEST(Tensor, ConvergesAtSecondOrderAndRefusesWhatIsIndefinite)
{
  const auto error = [](const char* grid) {
    const Solved run(text(
        grid,
        " -conductivity 3+x -conductivity_xy 2*y-1 -conductivity_xz -1 -conductivity_yz 0.5 -exact sin(x+2*y)*cos(z)"));
    EXPECT_LE(run.iterations, 12);
    return run.worst_error();
  };
  EXPECT_NEAR(std::log2(error("-grid 9,11,9") / error("-grid 17,21,17")), 2, 0.25);
  // T = x + y carries k_xx + k_xy along x.
  EXPECT_NEAR(Solved("-grid 9,7 -conductivity 2 -conductivity_xy 1.5 -bc_xmin_temperature x+y -bc_xmax_temperature x+y "
                     "-bc_ymin_flux -3.5 -bc_ymax_flux 3.5")
                  .flow("xmax"),
              3.5, 1e-7);
  EXPECT_THAT(refusal_of("-grid 11,11 -conductivity_xy 2*x" + across),
              testing::ContainsRegex("not positive definite at x = 0.55"));
  EXPECT_THAT(refusal_of("-grid 11,11 -conductivity 2+T -conductivity_xy 1" + across),
              testing::ContainsRegex("-conductivity_xy.* cannot be combined with a conductivity that depends on T"));
  EXPECT_THAT(refusal_of("-grid 11,11 -conductivity 2 -conductivity_xy T/9" + across),
              testing::ContainsRegex("-conductivity_xy.* cannot be combined with a conductivity that depends on T"));
}

TEST(Spacing, IsByAxisAndByRegionAndIgnoresRounding)
{
  const Case given(
      "-domain 0,1,0,1 -grid_spacing 0.25,0.5 -regions a,b,c -region_a_box 0,1/3,0,1 -region_b_box 0.3333333,0.5,0,1 "
      "-region_c_where abs(x-0.8)<0.05&&y<0.1 -region_c_spacing 0.02");
  const Axis x = make_axis(given.problem(), 0), y = make_axis(given.problem(), 1);
  EXPECT_GT(std::ranges::min(x.widths), 0.01);
  EXPECT_LE(x.widths[x.cell_at(0.8)], 0.02);
  EXPECT_GT(x.widths[0], 0.1);
  EXPECT_LE(y.widths[0], 0.02);
  EXPECT_GT(y.widths.back(), 0.25);
}

}  // namespace
}  // namespace calor::test
