// Observed orders and closed forms, in steady runs.
#include <fstream>
#include <numbers>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using std::numbers::pi;

/// From the largest errors of a case and of its refinement.
double observed_order(const std::string& options)
{
  const auto error = [&](int times) {
    return Solved(text(options, " -ksp_rtol 1e-13 -da_refine ", times)).worst_error();
  };
  return std::log2(error(0) / error(1));
}

class Orders : public testing::TestWithParam<std::tuple<int, int, std::string>> {};
INSTANTIATE_TEST_SUITE_P(, Orders,
                         testing::Combine(testing::Values(2, 4), testing::Values(1, 2, 3),
                                          testing::Values("held", "flux", "convective", "insulated", "periodic")));

TEST_P(Orders, AreTheSchemesOwnForEachKindOfFace)
{
  const auto& [order, dimension, kind] = GetParam();
  // T = f(x) g(y, z), with the faces under test at both ends of x.
  const std::string g = std::array{"1", "cos(5*y+1)", "cos(5*y+1)*sin(4*z+1)"}[dimension - 1];
  const std::map<std::string, std::string> faces{
      {"held", "-exact sin(9*x+1)*G"},
      {"flux", "-exact sin(9*x+1)*G -bc_xmin_flux -9*cos(1)*G"},
      {"convective",
       "-exact sin(9*x+1)*G -bc_all_temperature sin(9*x+1)*G -bc_xmax_htc 3 -bc_xmax_ambient (sin(10)+3*cos(10))*G"},
      {"insulated", "-exact (cos(9*x)+x^3)*G -bc_xmin_flux 0"},
      {"periodic",
       "-exact sin(2*pi*x+1)*G -periodic x -regions pin -region_pin_box BOX -region_pin_temperature sin(2*pi*x+1)*G"}};
  std::string options = faces.at(kind);
  if (kind == "periodic" && dimension > 1) options.erase(options.find(" -regions"));
  else if (kind == "periodic") options.replace(options.find("BOX"), 3, "0,0");
  for (std::size_t at = 0; (at = options.find('G')) != std::string::npos;) options.replace(at, 1, g);
  const int n = std::array{161, 97, 49}[dimension - 1] / (order == 2 ? 2 : 1) | 1;
  for (int axis = 0; axis < dimension; ++axis) options += text(axis ? "," : " -grid ", n);
  EXPECT_NEAR(observed_order(text(options, " -order ", order)), order, 0.15) << options;
}

TEST(Order, IsTwoOnEveryOtherKindOfModel)
{
  for (const char* options :
       {"-grid 21,25 -lattice triangular -exact sin(3*x)*exp(y)",
        "-grid 31,25 -coordinates cylindrical -exact cos(3*x)*exp(y) -conductivity 1+x^2",
        "-grid 41 -coordinates spherical -exact cos(3*x)",
        "-grid 17,19,15 -exact sin(2*x+y)*exp(z) -conductivity 2+x*y+T^2 -conductivity_z 3+sin(T)",
        "-domain 0,1,0,1 -grid_spacing 0.08 -grid_spacing_min 0.01 -regions r -region_r_box 0.3,0.5,0.2,0.9 -exact "
        "sin(3*x+2*y)",
        "-grid 21,21 -regions r -region_r_box 0.5,1,0,1 -region_r_conductivity 9 -exact (x<0.5?9:1)*sin(2*x-1)*exp(y)"})
    EXPECT_NEAR(observed_order(options), 2, 0.15) << options;
  EXPECT_NEAR(observed_order("-grid 41,41 -order 4 -closure exact -exact cos(7*x)*cos(5*y)"), 4, 0.15);
}

TEST(Measurements, ProbesAndHeatFlowsKeepTheSchemesOrder)
{
  for (const int order : {2, 4}) {
    const Solved run(text("-grid 41,49 -exact sin(2*x+1)*exp(y) -probe_p 0.3137,0.991 -ksp_rtol 1e-13 -order ", order));
    const double bound = order == 2 ? 3e-3 : 1e-5;
    EXPECT_NEAR(run.probe(), std::sin(1.6274) * std::exp(0.991), bound);
    EXPECT_NEAR(run.flow("xmin"), -2 * std::cos(1) * (std::exp(1) - 1), bound);
    EXPECT_NEAR(run.flow("ymax"), std::exp(1) * (std::cos(1) - std::cos(3)) / 2, bound);
    EXPECT_NEAR(run.temperature.value().mean, (std::exp(1) - 1) * (std::cos(1) - std::cos(3)) / 2, bound);
  }
  EXPECT_NEAR(Solved("-grid 9,9 -lattice triangular -exact 2*x-y -probe_p 0.77,0.41").probe(), 1.13, 1e-7);
  EXPECT_NEAR(Solved("-grid 9,9 -periodic x -exact y -probe_p 0.99,0.41").probe(), 0.41, 1e-7);
}

TEST(Measurements, TheHeatFluxMatchesClosedForms)
{
  const auto worst = [](const std::string& options, int axis, const std::function<double(const Position&)>& flux) {
    const Case given(options + " -ksp_rtol 1e-12");
    Simulation simulation(PETSC_COMM_WORLD, given.problem());
    Observer nobody;
    simulation.run(nobody);
    const Grid& grid = simulation.grid();
    return difference(simulation.state().heat_flux(axis),
                      vector_of(grid, [&](const Index& node) { return flux(grid.position(node)); }));
  };
  EXPECT_LT(worst("-grid 9,11 -conductivity 3 -exact x*y^2", 1, [](const Position& at) { return -6 * at[0] * at[1]; }),
            1e-9);
  EXPECT_LT(worst("-grid 12,11 -order 4 -exact x*y^2", 1, [](const Position& at) { return -2 * at[0] * at[1]; }), 1e-9);
  EXPECT_LT(worst("-grid 9,9 -lattice triangular -conductivity 2 -exact 2*x-y", 1, [](const Position&) { return 2; }),
            1e-9);
  EXPECT_LT(worst("-grid 21 -coordinates spherical -source 3 -bc_xmax_temperature 0", 0,
                  [](const Position& at) { return at[0]; }),
            1e-9);
  EXPECT_LT(worst("-grid 11,4 -bc_xmin_flux 7 -bc_xmax_temperature 0 -regions r -region_r_box 0.3,0.6,0,1 "
                  "-region_r_conductivity 50",
                  0, [](const Position&) { return 7; }),
            1e-9);
}

TEST(ClosedForms, AnInsulatedPipeAndASphere)
{
  const Solved pipe(
      "-coordinates cylindrical -domain 0.05,0.1 -grid_spacing 0.0002 -conductivity 0.04 -regions steel\n"
      "-region_steel_box 0.05,0.055 -region_steel_conductivity 45 -bc_xmin_temperature 400 -bc_xmax_htc 8 "
      "-bc_xmax_ambient 290");
  const double resistance = (std::log(1.1) / 45 + std::log(0.1 / 0.055) / 0.04 + 1 / 0.8) / (2 * pi);
  EXPECT_NEAR(pipe.flow("xmin") * resistance / 110, 1, 1e-5);
  const Solved sphere("-coordinates spherical -grid 30 -source 6 -bc_xmax_temperature 0 -probe_p 0");
  EXPECT_NEAR(sphere.probe(), 1, 1e-8);
  EXPECT_NEAR(sphere.flow("xmax"), -8 * pi, 1e-6);
}

TEST(ClosedForms, AFinCutOutByAVoid)
{
  const Solved run(
      "-domain 0,0.05,0,0.002 -grid_spacing 0.00025 -conductivity 200 -bc_xmin_temperature 1 -regions air\n"
      "-region_air_box 0,0.05,0.001,0.002 -region_air_void -region_air_htc 80 -region_air_ambient 0");
  EXPECT_NEAR(run.flow("xmin"), 4 * std::tanh(1.0), 1e-3);
  EXPECT_NEAR(run.flow("air"), -run.flow("xmin"), 1e-6);
}

TEST(ClosedForms, PowersAreExactOnAnyGrid)
{
  const Solved run(
      "-grid 14,11,9 -bc_zmin_temperature 0 -regions blob,line,speck,plate -region_blob_where x^2+y^2+z^2<0.4\n"
      "-region_blob_power 3 -region_line_box 0.2,0.9,0.5,0.5,0.7,0.7 -region_line_power 5\n"
      "-region_speck_box 0.51,0.52,0.51,0.52,0.51,0.52 -region_speck_power 7\n"
      "-region_plate_box 0.13,0.63,0.27,0.67,1,1 -region_plate_flux 10");
  EXPECT_NEAR(run.energy().source, 17, 1e-12);
  EXPECT_NEAR(run.flow("zmin"), -17, 1e-5);
}

TEST(ClosedForms, AMapWhosePixelsEndOnNodesGivesItsWholePower)
{
  const std::string path = text("accuracy_map_", size_of(PETSC_COMM_WORLD), ".csv");
  if (rank_of(PETSC_COMM_WORLD) == 0) std::ofstream(path) << "0,1,1,0\n0,3,3,0\n";
  MPI_Barrier(PETSC_COMM_WORLD);
  const std::string block = "-grid 9,5,3 -map_q " + path + " -bc_zmin_temperature 0 ";
  EXPECT_NEAR(Solved(block + "-source q").energy().source, 1, 1e-12);
  EXPECT_NEAR(Solved(block + "-bc_zmax_flux q").flow("zmax"), 1, 1e-12);
  EXPECT_NEAR(Solved(block + "-regions a -region_a_box 0.25,0.75,0,0.5,0,1 -region_a_source q").energy().source, 0.25,
              1e-12);
  const Solved held("-grid 9,5 -map_q " + path + " -regions a -region_a_where q==1 -region_a_temperature q");
  EXPECT_NEAR(held.temperature.value().min, 1, 1e-7);
  EXPECT_NEAR(held.temperature.value().max, 1, 1e-7);
  if (rank_of(PETSC_COMM_WORLD) == 0) std::remove(path.c_str());
}

TEST(ClosedForms, ASourceThatFallsWithTheTemperatureIsSummedAtTheSolution)
{
  for (const char* source : {"-source 5-T", "-regions r -region_r_box 0,1 -region_r_source 5-T"}) {
    const Solved run(text("-grid 201 -bc_xmin_temperature 0 ", source));
    EXPECT_NEAR(run.energy().source, 5 * std::tanh(1.0), 1e-4) << source;
    EXPECT_LT(run.energy().imbalance, 1e-6) << source;
  }
}

TEST(ClosedForms, HeatThatLeavesWhereItEntersStillBalances)
{
  for (const char* model : {"-bc_xmin_flux 1000 -bc_xmin_emissivity 1 -bc_xmin_ambient 20",
                            "-bc_xmin_flux 1000 -bc_xmin_htc 3 -bc_xmin_ambient 20", "-source 5.1-0.7*T"})
    EXPECT_LT(Solved(text("-grid 21 ", model)).energy().imbalance, 1e-6) << model;
}

TEST(ClosedForms, RegionsReportTheirOwnFigures)
{
  const Solved run(
      "-grid 11,5 -bc_xmin_temperature 0 -regions left,body -region_left_box 0,0.4,0,1\n"
      "-region_body_box 0.8,1,0,1 -region_body_temperature 8");
  const Statistics left = named(run.regions, "left");
  EXPECT_NEAR(left.mean, 2, 1e-7);
  EXPECT_NEAR(left.max, 4, 1e-7);
  EXPECT_NEAR(run.flow("body"), 10, 1e-6);
}

TEST(Tolerance, NeitherAnOffsetNorTinyUnitsCostAccuracy)
{
  const auto rise = [](double offset, double unit) {
    const Solved run(text("-grid 33,33 -probe_p 0.5,0.5 -source ", 1e-3 * unit, " -conductivity ", unit,
                          " -bc_xmin_temperature ", offset, " -bc_ymax_htc ", unit, " -bc_ymax_ambient ", offset));
    return run.probe() - offset;
  };
  for (const auto& [offset, unit] : {std::pair{273.15, 1.0}, {0, 1e-40}, {1000, 1e40}})
    EXPECT_NEAR(rise(offset, unit) / rise(0, 1), 1, 1e-7);
}

}  // namespace
}  // namespace calor::test
