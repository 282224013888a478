#include "geometry/surfaces.hpp"

#include "geometry/cut/cuts.hpp"
#include "geometry/region_patches.hpp"

namespace calor {
namespace {

Patch exposed_voxel_faces(const Geometry& geometry, std::size_t region)
{
  const Grid& grid = geometry.grid();
  Patch patch;
  geometry.footprint(region).box.grown({1, 1, 1}).overlap(grid.owned()).for_each([&](const Index& voxel) {
    for (int face = 0; geometry.is_solid(voxel) && face < 2 * grid.dimension(); ++face) {
      if (geometry.labels().at(voxel + along(face / 2, face % 2 ? 1 : -1)) != material_of_region(region)) continue;
      patch.add(grid.owned().offset(voxel), geometry.volumes().at(voxel) / grid.axis(face / 2).widths[0]);
      place_on_voxel_face(geometry, voxel, face, patch);
    }
  });
  return patch;
}

/// Where a whole solid cell meets a whole cell of the void.
Patch exposed_cell_faces(const Geometry& geometry, std::size_t region)
{
  const Grid& grid = geometry.grid();
  const Metric& metric = geometry.metric();
  const Box nodes = nodes_around(grid, geometry.footprint(region).box);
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

}  // namespace

void place_on_voxel_face(const Geometry& geometry, const Index& voxel, int face, Patch& patch)
{
  const Axis& line = geometry.grid().axis(face / 2);
  Layer half{geometry.materials().at(voxel), false, line.widths[0] / 2, geometry.centre(voxel)};
  half.direction[face / 2] = 1;
  patch.places.emplace_back(half.centre)[face / 2] = line.edge(voxel[face / 2] + face % 2);
  patch.depths.push_back({half});
}

Patch exposed_patch(const Geometry& geometry, std::size_t region)
{
  if (geometry.has_voxels()) return exposed_voxel_faces(geometry, region);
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

Walls split_walls(const Geometry& geometry, std::size_t region)
{
  // In cells; a shorter link to the wall would be too stiff for an explicit step.
  constexpr double least_depth = 0.1;
  const Grid& grid = geometry.grid();
  const Patch all = exposed_patch(geometry, region);
  Walls walls;
  for (std::size_t n = 0; n < all.size(); ++n) {
    const Index node = grid.owned().index(all.nodes[n]);
    double width = HUGE_VAL;
    for (int axis = 0; axis < grid.dimension(); ++axis)
      width = std::min(width, grid.axis(axis).widths[std::min(node[axis], grid.axis(axis).cells() - 1)]);
    const bool is_apart = !all.depths.empty() && all.depths[n][0].length >= least_depth * width;
    (is_apart ? walls.between_nodes : walls.on_nodes).add(all.nodes[n], all.weights[n]);
    if (!is_apart) continue;
    walls.between_nodes.places.push_back(all.places[n]);
    walls.between_nodes.depths.push_back(all.depths[n]);
  }
  return walls;
}

Patch held_surface_patch(const Geometry& geometry, std::size_t region)
{
  const Box& nodes = geometry.grid().owned();
  std::vector<std::pair<std::ptrdiff_t, const CutCell::HeldFacet*>> facets;
  for (const CutCell& cut : geometry.cuts().cells())
    for (const CutCell::HeldFacet& facet : cut.held_facets)
      if (const Index node = node_of(cut.cell, facet.corner); facet.region == int(region) && nodes.contains(node))
        facets.emplace_back(nodes.offset(node), &facet);
  std::ranges::stable_sort(facets, {}, [](const auto& one) { return one.first; });
  Patch patch;
  for (const auto& [node, facet] : facets) {
    patch.add(node, facet->area);
    patch.places.push_back(facet->place);
    patch.depths.push_back(facet->layers);
  }
  return patch;
}

}  // namespace calor
