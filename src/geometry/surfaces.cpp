#include "geometry/surfaces.hpp"

#include "geometry/cut/cuts.hpp"

namespace calor {

Walls split_walls(const Geometry& geometry, std::size_t region)
{
  // In cells; a shorter link to the wall would be too stiff for an explicit step.
  constexpr double least_depth = 0.1;
  const Grid& grid = geometry.grid();
  const Patch all = geometry.exposed_patch(region);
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
