#include "geometry/regions.hpp"

#include <cmath>
#include <iomanip>

#include "geometry/cut/cuts.hpp"
#include "geometry/fine_features.hpp"
#include "geometry/region_patches.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Thousands of regions must not bury the report.
class Warnings {
public:
  explicit Warnings(MPI_Comm comm) : comm_(comm) {}

  template <class... Parts>
  void add(const Region& region, const Parts&... parts)
  {
    if (++count_ <= shown) warn(comm_, text("region ", region.name, parts...));
  }
  void finish() const
  {
    if (count_ > shown) warn(comm_, text(count_ - shown, " more warnings about regions; -dry_run lists their sizes"));
  }

private:
  static constexpr int shown = 12;
  MPI_Comm comm_;
  int count_ = 0;
};

/// Over this rank's cells. A cut cell counts by its centre, and with the volume that the region has in it.
void count_cells(const Geometry& geometry, std::size_t region, std::int64_t& count, double& volume)
{
  const CellSet& members = geometry.cells_of(region);
  const Box cells = geometry.grid().owned_cells(), own = members.box.overlap(cells);
  const auto add = [&](const Box& box) {
    count += box.size();
    volume += geometry.volume_of(box);
  };
  if (members.mask.empty() && !own.empty()) add(own);
  if (!members.mask.empty())
    own.for_rows([&](int j, int k) {
      const std::ptrdiff_t start = members.box.offset({0, j, k});
      for (int low = own.low[0], high = low; low < own.high[0]; low = ++high) {
        while (high < own.high[0] && members.mask[start + high]) ++high;
        if (high > low) add({{low, j, k}, {high, j + 1, k + 1}});
      }
    });
  for (const CutCell* cut : geometry.cuts().of_region(region)) {
    if (!cells.contains(cut->cell)) continue;
    volume += std::ranges::find(cut->extents, int(region), &CutCell::Extent::region)->volume;
    if (members.contains(cut->cell)) volume -= geometry.volume_of({cut->cell, cut->cell + Index{1, 1, 1}});
  }
}

/// What the region's box covers of the domain.
double asked_volume(const Geometry& geometry, const Bounds& box)
{
  double volume = 1;
  for (int axis = 0; axis < geometry.grid().dimension(); ++axis) {
    const Interval range = geometry.grid().axis(axis).range();
    volume *=
        geometry.metric().measure(axis, {std::max(box[axis].low, range.low), std::min(box[axis].high, range.high)});
  }
  return volume;
}

/// An earlier region whose material `region`, which has none of its own, replaces with the background's; or -1.
int erased_region(const Geometry& geometry, const Problem& problem, std::size_t region)
{
  const CellSet& members = geometry.cells_of(region);
  if (problem.regions[region].has_own_material || problem.regions[region].is_void || members.box.empty()) return -1;
  for (std::size_t earlier = region; earlier-- > 0;) {
    if (!problem.regions[earlier].has_own_material) continue;
    bool shared = false;
    members.box.overlap(geometry.cells_of(earlier).box).for_each([&](const Index& cell) {
      shared = shared ||
               (geometry.labels().at(cell) == material_of_region(region) && geometry.cells_of(earlier).contains(cell));
    });
    if (shared) return int(earlier);
  }
  return -1;
}

/// A heated or held face that the voids cover would lose its load without a word. A cooled one may come from `all`.
void warn_of_void_faces(const Geometry& geometry, const Problem& problem)
{
  for (int face = 0; geometry.has_voids() && face < 2 * geometry.grid().dimension(); ++face)
    if ((problem.faces[face].flux || problem.faces[face].temperature) &&
        !on_any_rank(geometry.grid().comm(), face_patch(geometry, face).size() > 0))
      warn(geometry.grid().comm(), text("face ", face_names[face], " is all void, so its condition has no effect"));
}

}  // namespace

RegionsOnGrid place_regions(const Geometry& geometry, const Problem& problem)
{
  const Grid& grid = geometry.grid();
  const std::size_t count = problem.regions.size();
  RegionsOnGrid placed{std::vector<std::int64_t>(count), std::vector<double>(count), std::vector<Patch>(count),
                       std::vector<double>(count)};
  for (std::size_t n = 0; n < count; ++n) count_cells(geometry, n, placed.cells[n], placed.measures[n]);
  all_reduce<std::int64_t>(grid.comm(), placed.cells, MPI_SUM);
  all_reduce<double>(grid.comm(), placed.measures, MPI_SUM);

  // Each round serves the regions that those before it have left with nothing, though they must act somewhere.
  const auto place = [&](const std::function<std::optional<Patch>(std::size_t, const Region&)>& patch_of) {
    std::vector<double> weights(count);
    collectively(grid.comm(), [&] {
      for (std::size_t n = 0; n < count; ++n)
        if (auto patch = placed.patch_weights[n] == 0 ? patch_of(n, problem.regions[n]) : std::nullopt)
          weights[n] = (placed.patches[n] = std::move(*patch)).total_weight();
    });
    all_reduce<double>(grid.comm(), weights, MPI_SUM);
    for (std::size_t n = 0; n < count; ++n) placed.patch_weights[n] += weights[n];
  };
  place([&](std::size_t n, const Region& region) -> std::optional<Patch> {
    if (region.temperature) return inner_patch(geometry, problem, n);
    if (is_flat(region, grid.dimension()) || region.power || region.source) return region_patch(geometry, problem, n);
    return {};
  });
  std::vector<double> surfaces(count);
  for (const CutCell& cut : geometry.cuts().cells())
    for (const CutCell::HeldFacet& facet : cut.held_facets) surfaces[facet.region] = 1;
  if (geometry.has_cuts()) all_reduce<double>(grid.comm(), surfaces, MPI_MAX);
  for (std::size_t n = 0; n < count; ++n) {
    if (is_flat(problem.regions[n], grid.dimension())) placed.measures[n] = placed.patch_weights[n];
    placed.patch_weights[n] += surfaces[n];
  }
  place([&](std::size_t n, const Region& region) -> std::optional<Patch> {
    if ((!region.power && !region.temperature) || placed.cells[n] || is_flat(region, grid.dimension())) return {};
    const bool is_box = region.box && !region.where && !region.triangles && !region.outside;
    return is_box ? box_patch(geometry, *region.box) : region_patch(geometry, problem, n);
  });

  for (std::size_t n = 0; n < count; ++n) {
    const Region& region = problem.regions[n];
    if ((region.power || region.temperature) && placed.patch_weights[n] == 0)
      throw bad_input("region ", region.name, " catches no cell or node of the solid, so its ",
                      region.power ? "power" : "temperature", " would be lost: move it, or refine the grid");
    if (region.flux && region.box && grid.coordinates() != Coordinates::cartesian && (*region.box)[0].high == 0)
      throw bad_input("region ", region.name,
                      " lies on the axis, which has no area for a flux: give its power instead");
  }
  return placed;
}

void warn_of_misfits(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& placed)
{
  const Grid& grid = geometry.grid();
  std::vector<int> erased(problem.regions.size());
  for (std::size_t n = 0; n < erased.size(); ++n) erased[n] = erased_region(geometry, problem, n);
  all_reduce<int>(grid.comm(), erased, MPI_MAX);

  Warnings warnings(grid.comm());
  for (std::size_t n = 0; n < problem.regions.size(); ++n) {
    const Region& region = problem.regions[n];
    const bool has_true_size = geometry.follows_surfaces() && placed.measures[n] > 0;
    if (is_flat(region, grid.dimension())) {
      if (placed.measures[n] == 0) warnings.add(region, " catches no solid node");
    } else if (!has_true_size && placed.cells[n] == 0) {
      warnings.add(region, " catches no cell",
                   region.power || region.temperature ? ", so it acts on the nearest nodes" : "",
                   ": refine the grid, or fit it with -grid_spacing");
    } else if (!has_true_size && region.box && !region.where && !region.triangles && !region.outside &&
               !grid.is_sheared()) {
      const double ratio = placed.measures[n] / asked_volume(geometry, *region.box);
      if (std::abs(ratio - 1) > 0.1)
        warnings.add(region, ": its size on the grid differs from its box, at ", std::lround(100 * ratio),
                     "% of that volume; refine the grid, or fit it with -grid_spacing");
    }
    if (erased[n] >= 0)
      warnings.add(region, " has no material of its own, so it puts the background's over region ",
                   problem.regions[erased[n]].name, "; list it earlier in -regions to keep that material");
  }
  for (const FineFeature& feature : find_fine_features(geometry, problem))
    warnings.add(problem.regions[feature.region], " is too fine for the grid near ", grid.describe(feature.place),
                 ", so its effect there is only approximate; a spacing of ", std::setprecision(2), feature.spacing,
                 " m would resolve it");
  const auto is_stepped = [&](const Region& region) {
    return !is_flat(region, grid.dimension()) && (region.where || region.triangles);
  };
  if (const auto stepped = std::ranges::find_if(problem.regions, is_stepped);
      stepped != problem.regions.end() && problem.boundaries == Boundaries::cut && !geometry.follows_surfaces() &&
      geometry.has_nodes_on_faces())
    warnings.add(*stepped,
                 " is a staircase of cells, because only order 2 on the square lattice cuts them; -geometry staircase "
                 "accepts that");
  warnings.finish();
  warn_of_void_faces(geometry, problem);
}

}  // namespace calor
