// The default solver on hard and on random models.
#include <mutex>
#include <set>
#include <thread>

#include "grid/sweep.hpp"
#include "support/solved.hpp"

namespace calor::test {
namespace {

/// Blocks of up to a millionfold contrast, voids and held bodies, on a uniform or graded grid.
std::string random_layout(unsigned seed)
{
  std::mt19937 random(seed);
  const auto real = [&](double low, double high) { return low + (high - low) * double(random() % 1000) / 1000; };
  const int dimension = 2 + int(seed % 2), count = 6;
  const bool graded = seed % 4 > 1;
  std::string domain = " -domain ", grid = " -grid ",
              options = "-source 1 -bc_xmin_htc 30 -bc_xmin_ambient 300 -regions r0,r1,r2,r3,r4,r5";
  std::array<double, 3> size{};
  for (int axis = 0; axis < dimension; ++axis) {
    size[axis] = graded ? 1 : std::pow(10, real(-1, 1));
    domain += text(axis ? "," : "", "0,", size[axis]);
    grid += text(axis ? "," : "", int(dimension == 2 ? real(30, 90) : real(12, 24)));
  }
  for (int n = 0; n < count; ++n) {
    const std::string region = text("\n-region_r", n);
    options += region + "_box ";
    for (int axis = 0; axis < dimension; ++axis) {
      const double low = graded ? 0.1 * int(real(1, 7)) : real(0.1, 0.6);
      options += text(axis ? "," : "", low * size[axis], ",",
                      (low + (graded ? 0.1 * int(real(1, 4)) : real(0.1, 0.4))) * size[axis]);
    }
    if (n == 4) options += text(region, "_void", region, "_htc ", real(0.1, 9), region, "_ambient 280");
    else if (n == 5 && seed % 3 == 0) options += region + "_temperature 350";
    else options += text(region, "_conductivity ", std::pow(10, real(-3, 3)));
  }
  return options + domain +
         (!graded          ? grid
          : dimension == 2 ? " -grid_spacing 0.05 -grid_spacing_min 0.001 -grid_growth 1.5"
                           : " -grid_spacing 0.2 -grid_spacing_min 0.02 -grid_growth 3");
}

class RandomLayouts : public testing::TestWithParam<unsigned> {};
INSTANTIATE_TEST_SUITE_P(, RandomLayouts, testing::Range(1U, 25U));

TEST_P(RandomLayouts, AgreeWithADirectSolve)
{
  const std::string options = random_layout(GetParam());
  const Solved run(options), direct(options + " -ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps");
  ASSERT_TRUE(run.converged && direct.converged) << options;
  EXPECT_LT(difference(run.last.temperature, direct.last.temperature), 1e-6) << options;
  EXPECT_LT(run.energy().imbalance, 1e-6) << options;
  EXPECT_LE(run.iterations, 40) << options;
}

TEST(Multigrid, IterationsDoNotGrowWithSizeOrShape)
{
  for (const char* grid :
       {"11", "100000", "17,17", "258,131", "700,500", "1000,3", "9,9,9", "65,65,65", "50,37,62", "200,2,90",
        "40,40,40 -domain 0,1,0,0.01,0,100", "150,150 -conductivity_y 1e4", "101,100 -periodic y",
        "31,32,33 -periodic y,z", "130,90 -coordinates cylindrical", "120,100 -lattice triangular"})
    EXPECT_LE(Solved(text("-source 1+x -bc_xmax_temperature 0 -ksp_rtol 1e-8 -grid ", grid)).iterations, 11) << grid;
  for (const char* grid : {"200,200", "40,40,40"})
    EXPECT_LE(Solved(text("-source 1 -bc_all_temperature 0 -order 4 -grid ", grid)).iterations, 12) << grid;
}

TEST(Multigrid, SurvivesJumpsThinLayersAndVoids)
{
  for (const char* model : {"-grid 190,170 -conductivity mod(floor(7*x)+floor(9*y),2)?1e6:1",
                            "-grid 45,47,43 -conductivity mod(floor(5*x)+floor(3*y)+floor(4*z),2)?1e4:1",
                            "-grid 200,200 -conductivity abs(y-0.4)<0.003?1e6:abs(x-0.7)<0.003?1e-3:1",
                            "-grid 161,161 -regions v -region_v_where x>0.2&&mod(20*y,1)>0.25 -region_v_void "
                            "-region_v_htc 0.01 -region_v_ambient 0",
                            "-grid 150,150 -regions h -region_h_where sin(40*x)*sin(37*y)>0.99 -region_h_temperature 0",
                            "-grid 150,150 -conductivity (x-0.5)^2+(y-0.5)^2<0.1?1e6:1",
                            "-domain 0,1,0,1 -grid_spacing 0.02 -grid_spacing_min 0.0002 -regions r -region_r_box "
                            "0.3,0.6,0.2,0.5 -region_r_conductivity 1e3"}) {
    const Solved run(text(model, " -source 1 -bc_xmin_temperature 0"));
    EXPECT_LE(run.iterations, 30) << model;
    EXPECT_LT(run.energy().imbalance, 1e-6) << model;
  }
}

TEST(Multigrid, SmoothsAThinConductorThatLiesOnASeamOrACut)
{
  const std::string strip =
      " -conductivity_x 100 -source 1 -bc_ymax_temperature 0 -regions a -region_a_box 0,0.95,0.13,0.57 "
      "-region_a_conductivity 1";
  for (const std::string& model :
       {"-grid 22,22 -periodic x" + strip, "-grid 43,22 -periodic x" + strip, "-grid 23,22 -periodic x" + strip,
        text("-grid 60,60 -source 1 -bc_ymax_temperature 0 -conductivity mod(floor(60*x),5)?1:1e4 -da_processors_x ",
             size_of(PETSC_COMM_WORLD))}) {
    const Solved run(model);
    EXPECT_TRUE(run.converged) << model;
    EXPECT_LE(run.iterations, 40) << model;
  }
  EXPECT_TRUE(Solved("-grid 12,12 -periodic x -source x -bc_ymin_temperature 0 -ksp_type richardson -pc_type redblack "
                     "-pc_redblack_omega 1.95")
                  .converged);
}

TEST(Multigrid, HeatThatCrossesAnInsulatorStillBalances)
{
  const Solved run("-grid 101,60 -conductivity abs(x-0.5)<0.1?1:1e6 -bc_xmin_temperature 300 -bc_xmax_temperature 301");
  EXPECT_NEAR(run.flow("xmax"), 1 / (0.2 + 0.8e-6), 1e-5);
  EXPECT_LT(run.energy().imbalance, 1e-6);
}

TEST(Multigrid, TheFullCycleStopsAtDiscretisationError)
{
  for (const char* model :
       {"-grid 65,65,65 -exact sin(pi*x)*sin(2*pi*y)*sin(pi*z)", "-grid 50,61,47 -exact exp(x)*cos(3*y+z)",
        "-grid 300,200 -exact 300+cos(5*x)*y^3 -bc_xmin_flux 0",
        "-grid 257,257 -exact sin(20*x*y) -conductivity 1+x"}) {
    const Solved quick(text(model, " -full_multigrid")), full(text(model, " -ksp_rtol 1e-11"));
    EXPECT_NEAR(quick.worst_error() / full.worst_error(), 1, 0.1) << model;
    EXPECT_LT(quick.iterations, full.iterations - 1) << model;
  }
}

TEST(Multigrid, CopesWithOrthotropyThatChangesDirection)
{
  const std::string halves = " -regions a,b -region_a_where x<0.5 -region_b_where x>0.5&&y>0.4 -geometry staircase ";
  for (const std::string& model :
       {"-grid 129,120" + halves + "-region_a_conductivity_x 1000 -region_b_conductivity_y 1000",
        "-grid 33,34,35" + halves +
            "-conductivity_z 1000 -region_a_conductivity 1 -region_a_conductivity_x 1000 "
            "-region_b_conductivity 1 -region_b_conductivity_y 1000",
        "-grid 33,34,35" + halves +
            "-region_a_conductivity 1000 -region_a_conductivity_x 1 "
            "-region_b_conductivity 1000 -region_b_conductivity_z 1"})
    EXPECT_LE(Solved(model + " -source 1 -bc_all_temperature 0").iterations, 25) << model;
}

/// Compares a run on all ranks, with the options `sharing`, to one on one rank and one thread.
void expect_same_as_serial(const std::string& model, const std::string& sharing = "")
{
  SCOPED_TRACE(model);
  const Solved shared(model + " " + sharing), alone(model, {}, nullptr, PETSC_COMM_SELF);
  const double hottest = alone.temperature.value().max;
  ASSERT_GT(alone.temperature.value().mean, 1e-3 * hottest);
  EXPECT_NEAR(shared.temperature.value().mean, alone.temperature.value().mean, 1e-7 * hottest);
  EXPECT_NEAR(shared.temperature.value().max, hottest, 1e-7 * hottest);
  double largest = 0;
  for (const auto& flow : alone.readings.value().heat_flows) largest = std::max(largest, std::abs(flow.second));
  ASSERT_GT(largest, 1e-3);
  for (const auto& [name, flow] : alone.readings.value().heat_flows)
    EXPECT_NEAR(shared.flow(name), flow, 1e-6 * largest) << name;
  EXPECT_LE(std::abs(shared.iterations - alone.iterations), 1 + alone.iterations / 5);
}

const std::string smooth_3d = " -conductivity 1+x*y+z -source 1 -bc_xmin_temperature 0 -bc_zmax_temperature 1",
                  periodic_3d = " -order 4 -periodic z -exact sin(x*y)*(2+cos(2*pi*z))",
                  nonlinear_2d = " -conductivity 1+T -bc_xmin_temperature y -bc_ymax_emissivity 1 -bc_ymax_ambient 90",
                  transient_2d = " -ts_max_time 0.1 -ts_type bdf -ts_dt 0.02 -bc_ymax_temperature t -source x";

TEST(Ranks, GiveTheSameAnswerAsOneRank)
{
  if (!is_parallel()) GTEST_SKIP() << "needs several ranks";
  for (const std::string& model :
       {random_layout(3), random_layout(4), "-grid 50,45,44" + periodic_3d, "-grid 50,45,44" + smooth_3d,
        "-grid 40,31" + nonlinear_2d, "-grid 21,17" + transient_2d})
    expect_same_as_serial(model);
  expect_same_as_serial("-grid 30,20,10 -source x -bc_ymin_temperature z",
                        text("-da_processors_x ", size_of(PETSC_COMM_WORLD)));
}

/// How many threads share a loop over the nodes, on the rank that has the fewest.
int threads_at_work(const std::string& options)
{
  const Case given(options);
  const Simulation simulation(PETSC_COMM_WORLD, given.problem());
  std::mutex mutex;
  std::set<std::thread::id> threads;
  parallel_parts(simulation.grid().owned(), [&](const Box&) {
    const std::scoped_lock lock(mutex);
    threads.insert(std::this_thread::get_id());
  });
  return all_min(PETSC_COMM_WORLD, int(threads.size()));
}

TEST(TwoThreads, GiveTheSameAnswerAsOne)
{
  // Threads start only on a rank with many nodes, so the grids grow with the ranks.
  const int ranks = size_of(PETSC_COMM_WORLD);
  const std::string block = text(" -grid 50,45,", 30 * ranks), plate = text(" -grid 260,", 250 * ranks);
  for (const std::string& model :
       {random_layout(1) + block, random_layout(4) + plate, block + periodic_3d, block + smooth_3d,
        plate + nonlinear_2d, plate + transient_2d, random_layout(3) + text(" -da_refine ", is_parallel() ? 2 : 1)}) {
    ASSERT_EQ(threads_at_work(model + " -threads 2"), 2) << model;
    expect_same_as_serial(model, "-threads 2");
  }
}

}  // namespace
}  // namespace calor::test
