// Axes, partitions, volumes and areas.
#include <numbers>

#include "geometry/region_patches.hpp"
#include "geometry/surfaces.hpp"
#include "support/case.hpp"

namespace calor::test {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

struct Meshed : Case {
  explicit Meshed(const std::string& options) : Case(options) {}
  Grid grid{PETSC_COMM_WORLD, problem()};
  Metric metric{grid, problem().order, problem().closure};
  std::unique_ptr<const Geometry> geometry = make_geometry(grid, problem());
  const Geometry& cells = *geometry;
};

double total(const Patch& patch) { return all_sum(PETSC_COMM_WORLD, patch.total_weight()); }

TEST(Axis, FitsRegionsAndGrowsNoFasterThanAsked)
{
  const Case given(
      "-domain 0,1 -grid_spacing 0.05 -grid_spacing_min 0.001 -grid_growth 1.3 -regions a,b\n"
      "-region_a_box 0.123,0.125 -region_b_box 0.7,0.7");
  const Axis axis = make_axis(given.problem(), 0);
  EXPECT_EQ(axis.nodes(), count_nodes(given.problem(), 0));
  EXPECT_LE(std::ranges::max(axis.widths), 0.05 * (1 + 1e-12));
  for (const double edge : {0.123, 0.125, 0.7}) {
    const int node = axis.nearest_node(edge);
    EXPECT_EQ(axis.coordinates[node], edge);
    EXPECT_LE(std::max(axis.widths[node - 1], axis.widths[node]), 0.001 * (1 + 1e-9));
  }
  for (int cell = 1; cell < axis.cells(); ++cell)
    EXPECT_LE(std::abs(std::log(axis.widths[cell] / axis.widths[cell - 1])), std::log(1.3) + 1e-9) << cell;
}

TEST(Axis, RefinementHalvesEveryCell)
{
  for (const std::string grid :
       {"-grid 7", "-domain 0,1 -grid_spacing 0.2 -grid_spacing_min 0.01 -regions a -region_a_box 0.3,0.4"}) {
    const Axis coarse = make_axis(Case(grid).problem(), 0), fine = make_axis(Case(grid + " -da_refine 2").problem(), 0);
    ASSERT_EQ(fine.cells(), 4 * coarse.cells());
    for (int cell = 0; cell < fine.cells(); ++cell) EXPECT_NEAR(fine.widths[cell], coarse.widths[cell / 4] / 4, 1e-15);
  }
}

TEST(Partition, KeepsRowsWholeWhereItCan)
{
  EXPECT_EQ(choose_slices(64, {257, 257, 257}, 1, {}), (Index{1, 8, 8}));
  EXPECT_EQ(choose_slices(4, {1000, 3, 1}, 1, {}), (Index{4, 1, 1}));
  EXPECT_EQ(choose_slices(6, {50, 50, 1}, 1, {2, 0, 0}), (Index{2, 3, 1}));
  EXPECT_EQ(choose_slices(7, {6, 6, 1}, 1, {}), Index{});
}

TEST(Grid, RefusesSizesThatCannotWork)
{
  const auto refusal = [](const std::string& options) { return refusal_of([&] { const Meshed mesh(options); }); };
  EXPECT_THAT(refusal("-grid 20,20 -da_processors_x 7"), HasSubstr("-da_processors_"));
  EXPECT_THAT(refusal("-grid 2,9 -periodic x"), HasSubstr("at least 3 nodes"));
  if (sizeof(PetscInt) == 4) {
    EXPECT_THAT(refusal("-grid 2000,2000,2000"), HasSubstr("64-bit"));
  }
  if (size_of(PETSC_COMM_WORLD) > 2) {
    EXPECT_THAT(refusal("-grid 2"), HasSubstr("too small for 3 ranks"));
  }
}

TEST(Geometry, VolumesAddUpToTheSolid)
{
  const auto volume = [](const std::string& options) {
    return all_sum(PETSC_COMM_WORLD, Meshed(options).cells.volumes().sum(0));
  };
  EXPECT_NEAR(volume("-grid 5,6,7 -domain 0,1,0,2,0,3 -periodic y"), 6, 1e-13);
  EXPECT_NEAR(volume("-grid 9,12 -order 4"), 1, 1e-13);
  EXPECT_NEAR(volume("-grid 7,5 -coordinates cylindrical -domain 1,2,0,3"), 9 * pi, 1e-13);
  EXPECT_NEAR(volume("-grid 8 -coordinates spherical"), 4 * pi / 3, 1e-13);
  EXPECT_NEAR(volume("-grid 5,9 -lattice triangular"), std::sqrt(3.0), 1e-13);
  EXPECT_NEAR(volume("-grid 11,11 -regions v -region_v_box 0.2,0.7,0,0.4 -region_v_void"), 0.8, 1e-13);
}

TEST(Patches, CountOnlySolidSurfaces)
{
  const Meshed mesh(
      "-grid 11,11,6 -regions v,band -region_v_box 0.2,0.7,0,0.4,0,1 -region_v_void\n"
      "-region_band_box 0.13,0.94,0.8,0.8,0,0.5");
  EXPECT_NEAR(total(face_patch(mesh.cells, 2)), 0.5, 1e-13);
  EXPECT_NEAR(total(face_patch(mesh.cells, 4)), 0.8, 1e-13);
  EXPECT_NEAR(total(mesh.cells.exposed_patch(0)), 1.3, 1e-13);
  EXPECT_NEAR(total(region_patch(mesh.cells, mesh.problem(), 1)), 0.81 * 0.5, 1e-13);
}

TEST(Geometry, ALaterRegionOverridesAndTheSeamWraps)
{
  const Meshed mesh("-grid 11,11 -periodic x -regions a,b -region_a_box 0.5,1,0,1 -region_b_where y>0.7");
  EXPECT_NEAR(total(material_patch(mesh.cells, background_material)), 0.35, 1e-13);
  EXPECT_NEAR(total(material_patch(mesh.cells, material_of_region(0))), 0.35, 1e-13);
  EXPECT_NEAR(total(region_patch(mesh.cells, mesh.problem(), 0)), 0.5, 1e-13);
}

}  // namespace
}  // namespace calor::test
