#include "geometry/extents.hpp"

#include "geometry/cut/cuts.hpp"
#include "geometry/region_patches.hpp"
#include "petsc/mpi.hpp"
#include "petsc/pages.hpp"

namespace calor {
namespace {

/// Each rank counts the cells that it owns, and the faces on their lower sides.
RegionSize measure_whole_cells(const Geometry& geometry, std::size_t region)
{
  const Grid& grid = geometry.grid();
  const CellSet& members = geometry.cells_of(region);
  const int material = material_of_region(region);
  const bool is_void = !geometry.is_solid_material(material);
  const auto is_member = [&](const Index& cell) {
    return members.contains(cell) && (is_void ? geometry.materials().at(cell) == material : geometry.is_solid(cell));
  };
  const auto is_whole = [&](const Index& cell) {
    return geometry.depends_on_conductivity() || geometry.materials().at(cell) != no_material;
  };
  RegionSize size;
  if (members.box.empty()) return size;
  const Box cells = Box{members.box.low, members.box.high + Index{1, 1, 1}}.overlap(grid.owned_cells());
  cells.for_rows([&](int j, int k) {
    for (int i = cells.low[0], first = i; i < cells.high[0]; ++i) {
      const Index cell{i, j, k};
      const bool member = is_member(cell);
      if (!member || i + 1 == cells.high[0]) {
        if (i + int(member) > first)
          size.volume += geometry.volume_of({{first, j, k}, {i + int(member), j + 1, k + 1}});
        first = i + 1;
      }
      for (int axis = 0; axis < grid.dimension(); ++axis) {
        const Axis& line = grid.axis(axis);
        const Index below = cell + along(axis, -1);
        if (member == is_member(below) || !line.has_cell(below[axis]) || !is_whole(cell) || !is_whole(below)) continue;
        const Interval range{line.edge(cell[axis]), line.edge(cell[axis] + 1)};
        size.area += geometry.volume_of({cell, cell + Index{1, 1, 1}}) / geometry.metric().measure(axis, range) *
                     geometry.metric().surface(axis, range.low);
      }
    }
  });
  return size;
}

/// `whole(cell)` for each owned cell, and then `volume(cut)` over the cell's for those that are cut.
template <class Whole, class Volume>
std::vector<double> cell_fractions(const Geometry& geometry, Whole whole, Volume volume)
{
  const Box cells = geometry.grid().owned_cells();
  std::vector<double> fractions = large_vector<double>(cells.size());
  cells.for_each([&](const Index& cell) { fractions.push_back(whole(cell)); });
  for (const CutCell& cut : geometry.cuts().cells())
    if (const double full = geometry.volume_of({cut.cell, cut.cell + Index{1, 1, 1}}); cells.contains(cut.cell))
      fractions[cells.offset(cut.cell)] = std::clamp(volume(cut, full) / full, 0.0, 1.0);
  return fractions;
}

}  // namespace

std::vector<RegionSize> measure_regions(const Geometry& geometry, const Problem& problem)
{
  const Grid& grid = geometry.grid();
  std::vector<double> sums;
  collectively(grid.comm(), [&] {
    for (std::size_t n = 0; n < problem.regions.size(); ++n) {
      RegionSize size = measure_whole_cells(geometry, n);
      for (const CutCell* cut : geometry.cuts().of_region(n)) {
        if (!grid.owned_cells().contains(cut->cell)) continue;
        const auto extent = std::ranges::find(cut->extents, int(n), &CutCell::Extent::region);
        size = {size.volume + extent->volume, size.area + extent->area};
      }
      const Bounds box = problem.regions[n].box.value_or(everywhere);
      if (std::count_if(box.begin(), box.begin() + grid.dimension(),
                        [](const Interval& one) { return one.low == one.high; }) == 1)
        size.area = region_patch(geometry, problem, n).total_weight();
      sums.insert(sums.end(), {size.volume, size.area});
    }
  });
  all_reduce<double>(grid.comm(), sums, MPI_SUM);
  std::vector<RegionSize> sizes;
  for (std::size_t n = 0; n < sums.size(); n += 2) sizes.push_back({sums[n], sums[n + 1]});
  return sizes;
}

std::vector<double> solid_fractions(const Geometry& geometry)
{
  return cell_fractions(
      geometry, [&](const Index& cell) { return geometry.is_solid(cell); },
      [](const CutCell& cut, double /*full*/) {
        double volume = 0;
        for (const CutCell::Part& part : cut.materials) volume += part.volume;
        return volume;
      });
}

std::vector<double> label_fractions(const Geometry& geometry)
{
  return cell_fractions(
      geometry, [](const Index& /*cell*/) { return 1.0; },
      [&](const CutCell& cut, double full) {
        // What later regions take of the cell, they take from this one.
        const int region = geometry.labels().at(cut.cell) - material_of_region(0);
        double own = full, later = 0;
        for (const CutCell::Extent& extent : cut.extents)
          if (extent.region == region) own = extent.volume;
          else if (extent.region > region) later = std::max(later, extent.volume);
        return std::min(own, full - later);
      });
}

std::vector<PetscInt> nodes_in_voids(const Geometry& geometry)
{
  const Box& owned = geometry.grid().owned();
  std::vector<PetscInt> nodes;
  for (const CutCell& cut : geometry.cuts().cells())
    for (const CutCell::Facet& facet : cut.facets)
      if (const Index node = node_of(cut.cell, facet.corner);
          cut.void_corners >> facet.corner & 1 && owned.contains(node))
        nodes.push_back(PetscInt(owned.offset(node)));
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

RowTable<double> link_volumes(const Geometry& geometry, int axis)
{
  if (!geometry.has_cuts()) return geometry.volumes();
  const Grid& grid = geometry.grid();
  std::vector<NodeValue> parts;
  for (const CutCell& cut : geometry.cuts().cells()) {
    const double width = grid.axis(axis).widths[grid.axis(axis).wrap(cut.cell[axis])];
    const auto add = [&](const Edge& edge, double factor) {
      for (const int corner : edge.corners())
        if (const Index node = node_of(cut.cell, corner); edge.axis == axis && grid.owned().contains(node))
          parts.emplace_back(grid.owned().offset(node), factor * width * width / 2);
    };
    for (const CutCell::Tube& tube : cut.tubes) add(tube.edge, tube.factor);
    for (const CutCell::Path& path : cut.paths) add(path.edge, path.factor);
  }
  return plus(geometry.whole_volumes(), std::move(parts));
}

}  // namespace calor
