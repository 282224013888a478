#include <cmath>

#include "formula/map.hpp"
#include "grid/line_pool.hpp"
#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

double effective_figure(const Result& result, const std::string& key, const std::string& part = "")
{
  for (const Figure& figure : result.figures)
    if (figure.key[1] == key && (part.empty() || figure.key[2] == part)) return std::get<double>(figure.value);
  throw failure("there is no figure effective.", key, ".", part);
}

double tensor(const Result& result, const std::string& part) { return effective_figure(result, "conductivity", part); }

/// Conductivities of unit voxels.
struct Image {
  template <class Value>
  Image(const Index& size, Value value) : box{{}, size}
  {
    box.for_each([&](const Index& voxel) { k.push_back(value(voxel)); });
  }

  Box box;
  std::vector<double> k;
};

struct Scanned : Result {
  explicit Scanned(const Image& image, const std::string& options = "")
  {
    const Index& size = image.box.high;
    Arrays arrays;
    arrays.maps["k"] = std::make_shared<const Raster>(raster_in_memory({size[0], size[1], size[2]}, image.k));
    const Input input = read_input_text(
        PETSC_COMM_WORLD, "-analysis effective -voxels k -conductivity k -threads 1 " + options, {}, arrays);
    Simulation simulation(PETSC_COMM_WORLD, input.problem);
    Observer nobody;
    static_cast<Result&>(*this) = simulation.run(nobody);
    for (int axis = 0; temperature && axis < 3; ++axis) flux[axis] = simulation.state().heat_flux(axis);
  }

  std::array<Handle<Vec>, 3> flux;
};

/// Between 0 and 1.
double chance_at(const Index& voxel, int seed)
{
  const std::array<int, 4> key{voxel[0], voxel[1], voxel[2], seed};
  return double(hash_bytes(key.data(), sizeof key) >> 11) * 0x1p-53;
}

/// An independent method: SOR on the voxels, and the heat that leaves through each upper face. Gives k_(.,axis).
std::array<double, 3> by_relaxation(const Image& image, int axis, const std::array<bool, 3>& periodic)
{
  const Box& box = image.box;
  std::vector<double> T(box.size());
  const auto link = [&](const Index& voxel, int a, int step) -> std::pair<double, double> {
    Index other = voxel + along(a, step);
    const double own = image.k[box.offset(voxel)];
    const bool leaves = !box.contains(other);
    if (leaves && !periodic[a]) return {a == axis ? 2 * own : 0, step < 0};
    other[a] = (other[a] + box.high[a]) % box.high[a];
    const double next = image.k[box.offset(other)];
    return {own * next > 0 ? 2 * own * next / (own + next) : 0, T[box.offset(other)] - (leaves && a == axis) * step};
  };
  for (int sweep = 0; sweep < 300; ++sweep)
    box.for_each([&](const Index& voxel) {
      double sum = 0, gain = 0, &own = T[box.offset(voxel)];
      for (int face = 0; face < 6; ++face) {
        const auto [g, beyond] = link(voxel, face / 2, face % 2 ? 1 : -1);
        sum += g;
        gain += g * (beyond - own);
      }
      if (sum > 0) own += 1.7 * gain / sum;
    });
  std::array<double, 3> column{};
  for (int a = 0; a < 3; ++a)
    box.with(a, box.high[a] - 1, box.high[a]).for_each([&](const Index& voxel) {
      const auto [g, beyond] = link(voxel, a, 1);
      column[a] += g * (T[box.offset(voxel)] - beyond) * box.high[a] * box.high[axis] / double(box.size());
    });
  return column;
}

TEST(Effective, RandomImagesAgreeWithRelaxation)
{
  const Image image({7, 6, 5}, [](const Index& voxel) {
    const double chance = chance_at(voxel, 1);
    return chance < 0.4 ? 0 : chance < 0.7 ? 1 : 4;
  });
  const Scanned held(image), sides(image, "-periodic x,y"), cell(image, "-periodic x,y,z");
  for (int a = 0; a < 3; ++a) {
    const std::string own(2, "xyz"[a]);
    EXPECT_NEAR(tensor(held, own), by_relaxation(image, a, {})[a], 1e-6);
    EXPECT_NEAR(tensor(sides, own), by_relaxation(image, a, {a != 0, a != 1, false})[a], 1e-6);
    const std::array<double, 3> column = by_relaxation(image, a, {true, true, true});
    for (int b = a; b < 3; ++b) EXPECT_NEAR(tensor(cell, {"xyz"[a], "xyz"[b]}), column[b], 1e-6);
  }
}

TEST(Effective, LayersReachBothBoundsEvenAMillionfoldApart)
{
  const double series = 3 / (2 + 1e-6), parallel = (2 + 1e6) / 3;
  const Image layers({18, 12, 9}, [](const Index& voxel) { return voxel[1] % 6 < 2 ? 1e6 : 1; });
  const std::string grid = "-analysis effective -grid 10,13,7 -domain 0,2,0,12,1,1.5 -conductivity mod(y,6)<2?1e6:1 ";
  const auto expect_bounds = [&](const Result& run) {
    EXPECT_NEAR(tensor(run, "yy"), series, 1e-6);
    EXPECT_NEAR(tensor(run, "zz") / parallel, 1, 1e-6);
    EXPECT_NEAR(effective_figure(run, "series_bound", "x"), series, 1e-12);
    EXPECT_NEAR(effective_figure(run, "parallel_bound", "y") / parallel, 1, 1e-12);
    EXPECT_NEAR(effective_figure(run, "tortuosity", "x"), 1, 1e-6);
  };
  for (const char* sides : {"", "-periodic x,y,z", "-periodic y"}) {
    SCOPED_TRACE(sides);
    expect_bounds(Scanned(layers, text("-voxel_size 1e-6,2e-6,3e-6 ", sides)));
    expect_bounds(Solved(grid + sides));
  }
  expect_bounds(Solved(grid + "-pc_type hypre"));
}

TEST(Effective, OnlyFacesConductAndNoPathGivesZero)
{
  // A bar along z with a dead end, a diagonal of voxels that meet along edges, and a loose grain.
  const Image image({6, 6, 8}, [](const Index& at) {
    return (at[0] == 0 && at[1] == 5) || at == Index{1, 5, 3} || (at[0] == at[1] && at[2] == 1) || at == Index{3, 3, 5};
  });
  for (const char* sides : {"", "-periodic x,y,z"}) {
    const Scanned run(image, sides);
    EXPECT_EQ(tensor(run, "xx"), 0);
    EXPECT_EQ(tensor(run, "yy"), 0);
    EXPECT_TRUE(std::isnan(effective_figure(run, "tortuosity", "x")));
    EXPECT_NEAR(tensor(run, "zz"), 1.0 / 36, 1e-8);
    EXPECT_NEAR(effective_figure(run, "tortuosity", "z"), 2, 1e-6);
    EXPECT_NEAR(effective_figure(run, "conducting_fraction"), 16.0 / 288, 1e-12);
    EXPECT_EQ(effective_figure(run, "series_bound", "z"), 0);
    EXPECT_NEAR(run.temperature.value().max, 15.0 / 16, 0.03);
  }
  EXPECT_NEAR(effective_figure(Scanned(image), "connected_fraction", "z"), 9.0 / 288, 1e-12);
}

TEST(Effective, TheFluxOfAPeriodicSampleIsEvenAcrossItsSeam)
{
  const Scanned run(Image({4, 5, 6}, [](const Index& voxel) { return voxel[2] < 3 ? 1 : 3; }), "-periodic x,y,z");
  double least = 0, largest = 0;
  check(VecMin(run.flux[2], nullptr, &least));
  check(VecMax(run.flux[2], nullptr, &largest));
  EXPECT_NEAR(least, 1.5 / 6, 1e-4);
  EXPECT_NEAR(largest, 1.5 / 6, 1e-4);
}

TEST(Effective, RoundHolesWithLooseGrainsMatchRayleighsSeries)
{
  const Solved run(
      "-analysis effective -grid 61,61 -periodic x,y -regions pore -region_pore_void\n"
      "-region_pore_where hypot(x-0.5,y-0.5)<0.2&&hypot(x-0.5,y-0.5)>0.1");
  const double f = 0.04 * std::acos(-1.0);
  EXPECT_NEAR(tensor(run, "xx"), 1 - 2 * f / (1 + f - 0.3058 * std::pow(f, 4)), 1e-3);
  EXPECT_NEAR(tensor(run, "xy"), 0, 1e-6);
  EXPECT_NEAR(effective_figure(run, "parallel_bound", "x"), 1 - 0.75 * f, 3e-4);
}

TEST(Effective, Refusals)
{
  const std::string block = "-analysis effective -grid 9,9 ";
  EXPECT_THAT(refusal_of(block + "-conductivity 1+T"), HasSubstr("-conductivity"));
  EXPECT_THAT(refusal_of(block + "-periodic y -print_field"), HasSubstr("-periodic"));
  EXPECT_THAT(Solved("-analysis effective -grid 70,70 -conductivity 1+99*x*y -ksp_max_it 1").failure,
              HasSubstr("-ksp_max_it"));
}

}  // namespace
}  // namespace calor::test
