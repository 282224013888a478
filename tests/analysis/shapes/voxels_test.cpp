// Steady and transient runs with an unknown in the middle of each voxel.
#include <filesystem>
#include <fstream>

#include "support/solved.hpp"

namespace calor::test {
namespace {

/// 12 x 6 voxels of 0.1 m: phase 0 up to x = 0.4, and phase 1 beyond.
class Voxels : public testing::Test {
protected:
  Voxels()
  {
    if (rank_of(PETSC_COMM_WORLD) > 0) return;
    std::ofstream file(path_);
    for (int row = 0; row < 6; ++row) file << "0,0,0,0,1,1,1,1,1,1,1,1\n";
  }
  ~Voxels() override
  {
    if (rank_of(PETSC_COMM_WORLD) == 0) std::filesystem::remove(path_);
  }

  [[nodiscard]] Solved solved(const std::string& options) const
  {
    return Solved(text("-map_phase ", path_.string(), "\n-voxels phase -voxel_size 0.1 ", options));
  }

  const std::string across = " -bc_xmin_temperature 1 -bc_xmax_temperature 0";

private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / text("calor-voxels-", all_max(PETSC_COMM_WORLD, int(getpid())), ".csv");
};

TEST_F(Voxels, AreInSeriesBetweenTheOuterFaces)
{
  const Solved run = solved("-conductivity phase?4:1 -probe_p 0.2,0.3 -probe_face 1.2,0.01" + across);
  EXPECT_NEAR(run.flow("xmin"), 0.6 / (0.4 + 0.8 / 4), 1e-7);
  EXPECT_NEAR(run.probe(), 1 - 0.2 / 0.6, 1e-7);
  EXPECT_NEAR(run.probe("face"), 0, 1e-7);
}

TEST_F(Voxels, HaveContactsBetweenPhasesAndOnPlanes)
{
  EXPECT_NEAR(solved("-regions b,j -region_b_where phase -region_b_contact_resistance 0.3 -region_j_box 0.9,0.9,0,0.6 "
                     "-region_j_contact_resistance 0.5" +
                     across)
                  .flow("xmin"),
              0.6 / 2, 1e-7);
}

TEST_F(Voxels, HoldAndCoolTheirFacesAndNotTheirMiddles)
{
  EXPECT_NEAR(
      solved("-regions b -region_b_where phase -region_b_temperature 0 -bc_xmin_htc 5 -bc_xmin_ambient 1").flow("b"),
      -0.6 / (0.2 + 0.4), 1e-7);
  EXPECT_NEAR(
      solved(
          "-regions b -region_b_where phase -region_b_void -region_b_htc 10 -region_b_ambient 0 -bc_xmin_temperature 1")
          .flow("b"),
      -0.6 / (0.1 + 0.4), 1e-7);
}

TEST_F(Voxels, TakeAConductivityOfT)
{
  const Solved run = solved("-conductivity (1+T)*(phase?4:1)" + across);
  EXPECT_NEAR(run.flow("xmin"), 1.5, 0.01);
  EXPECT_LE(run.newton_iterations.value(), 12);
}

TEST_F(Voxels, StoreHeatInTheirSolidAlone)
{
  const Solved run = solved("-conductivity phase -initial 0 -density 2 -bc_xmax_flux 4 -ts_max_time 1");
  EXPECT_NEAR(run.energy().stored, 4 * 0.6, 1e-5);
  EXPECT_NEAR(run.temperature.value().mean, 4 * 0.6 / (2 * 0.48), 1e-5);
}

}  // namespace
}  // namespace calor::test
