// Nodes at the corners of the cells. At order 2 on the square lattice, surfaces cut the cells.
#include <algorithm>
#include <map>

#include "geometry/cut/cuts.hpp"
#include "geometry/region_patches.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Where a whole solid cell meets a whole cell of the void.
Patch exposed_cell_faces(const Geometry& geometry, std::size_t region)
{
  const Grid& grid = geometry.grid();
  const Metric& metric = geometry.metric();
  const Box nodes = nodes_around(grid, geometry.cells_of(region).box);
  const int hollow = material_of_region(region);
  Patch patch;
  nodes.for_rows([&](int j, int k) {
    const double* volume = geometry.volumes().line(j, k, 0, nodes.low[0]);
    std::vector<std::pair<Corner, const int*>> around;
    metric.corners().for_each([&](const Corner& corner) {
      const Index cell = cell_at({nodes.low[0], j, k}, corner);
      around.emplace_back(corner, geometry.materials().line(cell[1], cell[2], 0, cell[0]));
    });
    for (int i = 0; i < nodes.extent(0); ++i) {
      if (volume[i] == 0) continue;
      const Index node{nodes.low[0] + i, j, k};
      double area = 0;
      for (const auto& [corner, materials] : around)
        for (int axis = 0; materials[i] == hollow && axis < grid.dimension(); ++axis) {
          const int a = (axis + 1) % 3, b = (axis + 2) % 3;
          if (geometry.is_solid(cell_at(node, corner) + along(axis, 1 - 2 * corner[axis])))
            area += metric.surface(axis, grid.axis(axis).coordinates[node[axis]]) *
                    metric.share(a, node[a], corner[a]) * metric.share(b, node[b], corner[b]);
        }
      if (area > 0) patch.add(grid.owned().offset(node), area);
    }
  });
  return patch;
}

/// A part of a void's surface, as one node has it.
struct NodeFacet {
  std::ptrdiff_t node;
  double area;
  Position place;
  Layer depth;
};

/// One entry for each node and material, at their mean place and depth.
Patch merged(std::vector<NodeFacet> facets)
{
  std::ranges::stable_sort(facets, {}, [](const NodeFacet& one) { return std::pair(one.node, one.depth.material); });
  Patch patch;
  for (const NodeFacet& facet : facets) {
    if (patch.nodes.empty() || patch.nodes.back() != facet.node ||
        patch.depths.back()[0].material != facet.depth.material) {
      patch.add(facet.node, facet.area);
      patch.places.push_back(facet.place);
      patch.depths.push_back({facet.depth});
      continue;
    }
    const double share = facet.area / (patch.weights.back() += facet.area);
    Layer& depth = patch.depths.back()[0];
    depth.length = std::lerp(depth.length, facet.depth.length, share);
    if (share > 0.5) depth.direction = facet.depth.direction;
    for (int axis = 0; axis < 3; ++axis)
      patch.places.back()[axis] = std::lerp(patch.places.back()[axis], facet.place[axis], share);
  }
  return patch;
}

/// A place in a cut cell, as seen from the side of a periodic seam that its node is on.
Position beside_node(const Grid& grid, const Index& cell, Position place)
{
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    const Axis& line = grid.axis(axis);
    if (line.wrap(cell[axis]) != cell[axis]) place[axis] = line.edge(0);
  }
  return place;
}

class NodeGeometry : public Geometry {
public:
  NodeGeometry(const Grid& grid, const Problem& problem)
      : Geometry(grid, problem, problem.boundaries == Boundaries::cut && problem.order == 2 && !grid.is_sheared())
  {
    for (const Region& region : problem.regions)
      if (region.contact_resistance && !follows_surfaces_)
        throw bad_input(region.contact_resistance->label(), " cannot be combined with -geometry staircase");
    collectively(grid.comm(), [&] {
      if (!cuts_->cells().empty()) {
        materials_ = without_cut_cells();
        drop_stray_specks();
      }
      volumes_ = volumes_in(all_corners);
    });
    has_cuts_ = follows_surfaces_ && !problem.regions.empty() && on_any_rank(grid.comm(), !cuts_->cells().empty());
  }

  [[nodiscard]] bool has_nodes_on_faces() const override { return true; }
  [[nodiscard]] bool links_cross_faces() const override { return false; }
  [[nodiscard]] bool depends_on_conductivity() const override { return false; }
  [[nodiscard]] Patch exposed_patch(std::size_t region) const override;

private:
  [[nodiscard]] RowTable<int> without_cut_cells() const;
  void drop_stray_specks();
};

RowTable<int> NodeGeometry::without_cut_cells() const
{
  std::vector<std::vector<int>> cut_in_row(box_.rows());
  for (const CutCell& cut : cuts_->cells())
    if (box_.contains(cut.cell))
      cut_in_row[box_.row_number(cut.cell[1], cut.cell[2])].push_back(cut.cell[0] - box_.low[0]);
  const auto describe = [&](int j, int k, RowKey& key) {
    const std::vector<int>& cut = cut_in_row[box_.row_number(j, k)];
    key.assign(cut.begin(), cut.end());
    key.push_back(labels_.id(j, k));
  };
  const auto fill = [&](int j, int k, RowTable<int>::Lines lines) {
    std::copy_n(labels_.row(j, k)[0], box_.extent(0), lines[0]);
    for (const int i : cut_in_row[box_.row_number(j, k)]) lines[0][i] = no_material;
  };
  return {box_, 1, describe, fill, &labels_};
}

/// The tip of a corner may reach into a node's box between the lines that find the links, and would pass for an island.
void NodeGeometry::drop_stray_specks()
{
  const Box& nodes = grid_.owned();
  std::vector<bool> linked(nodes.size());
  for (const CutCell& cut : cuts_->cells()) {
    const auto link = [&](int corner) {
      if (const Index node = node_of(cut.cell, corner); nodes.contains(node)) linked[nodes.offset(node)] = true;
    };
    for (const auto& tube : cut.tubes) std::ranges::for_each(tube.edge.corners(), link);
    for (const auto& path : cut.paths) std::ranges::for_each(path.edge.corners(), link);
    for (const auto& facet : cut.held_facets) link(facet.corner);
    for (const auto& held : cut.held_corners) link(held.first);
  }
  std::map<std::ptrdiff_t, double> unlinked;  // the share of a cell that each fills
  for_cut_parts([&](std::ptrdiff_t node, const Index& cell, int /*material*/, double volume) {
    if (!linked[node]) unlinked[node] += volume / volume_of({cell, cell + Index{1, 1, 1}});
  });
  std::erase_if(unlinked, [&](const auto& entry) {
    bool stays = entry.second > 0.02;
    metric_.corners().for_each(
        [&](const Corner& corner) { stays = stays || is_solid(cell_at(nodes.index(entry.first), corner)); });
    return stays;
  });
  if (!unlinked.empty())
    cuts_->drop([&](const Index& node) { return nodes.contains(node) && unlinked.contains(nodes.offset(node)); });
}

Patch NodeGeometry::exposed_patch(std::size_t region) const
{
  const Geometry& geometry = *this;
  const Grid& grid = geometry.grid();
  Patch whole = exposed_cell_faces(geometry, region);
  std::vector<NodeFacet> facets;
  for (const CutCell& cut : geometry.cuts().cells())
    for (const CutCell::Facet& facet : cut.facets)
      if (const Index node = node_of(cut.cell, facet.corner);
          facet.region == int(region) && grid.owned().contains(node) && geometry.volumes().at(node) > 0)
        facets.push_back({grid.owned().offset(node),
                          facet.area,
                          beside_node(grid, cut.cell, facet.place),
                          {facet.material, false, facet.depth, geometry.centre(cut.cell), facet.normal}});
  if (facets.empty()) return whole;
  for (std::size_t n = 0; n < whole.size(); ++n)
    facets.push_back({whole.nodes[n], whole.weights[n], grid.position(grid.owned().index(whole.nodes[n])), {}});
  return merged(std::move(facets));
}

}  // namespace

std::unique_ptr<const Geometry> make_node_geometry(const Grid& grid, const Problem& problem)
{
  return std::make_unique<NodeGeometry>(grid, problem);
}

}  // namespace calor
