#include "geometry/region_patches.hpp"

namespace calor {
namespace {

/// The owned nodes that may touch the cells of `box`.
Box nodes_around(const Grid& grid, const Box& box)
{
  return box.empty() ? Box{} : Box{box.low, box.high + Index{1, 1, 1}}.overlap(grid.owned());
}

/// A box's extent on both sides of each node along one axis. A flat box puts all of it on side 1 of one node.
struct AxisPart {
  int low = 0;
  bool flat = false;
  std::vector<std::array<double, 2>> sides;

  AxisPart(const Geometry& geometry, int axis, const Interval& range, bool as_surface, const Box& corners)
      : flat(axis < geometry.grid().dimension() && range.low == range.high)
  {
    const Axis& line = geometry.grid().axis(axis);
    const Box& owned = geometry.grid().owned();
    int first = line.nearest_node(range.low), last = line.nearest_node(range.high);
    if (last == line.unknowns()) {  // the seam of a periodic axis
      first = 0;
      if (flat) last = 0;
    }
    low = std::max(first, owned.low[axis]);
    for (int node = low; node <= last && node < owned.high[axis]; ++node)
      if (flat) sides.push_back({0, as_surface ? geometry.metric().surface(axis, range.low) : 1});
      else
        sides.push_back({geometry.metric().share_within(axis, node, 0, range),
                         geometry.metric().share_within(axis, node, 1, range)});
    for (auto& both : sides)
      for (int side = 0; side < 2; ++side)
        if (side < corners.low[axis] || side >= corners.high[axis]) both[side] = 0;
  }

  [[nodiscard]] int high() const { return low + int(sides.size()); }
  [[nodiscard]] double total(int node) const { return sides[node - low][0] + sides[node - low][1]; }
};

using BoxParts = std::array<const AxisPart*, 3>;

/// A piece of a plane or line counts if a cell on either side of it is solid.
double solid_weight(const Geometry& geometry, const BoxParts& parts, const Index& node)
{
  double sum = 0;
  geometry.metric().corners().for_each([&](const Corner& corner) {
    double weight = 1;
    Box touching{corner, corner + Index{1, 1, 1}};
    for (int axis = 0; axis < 3; ++axis) {
      weight *= parts[axis]->sides[node[axis] - parts[axis]->low][corner[axis]];
      if (parts[axis]->flat && !geometry.has_voxels()) touching = touching.with(axis, 0, 2);
    }
    bool solid = false;
    if (weight > 0)
      touching.for_each([&](const Corner& side) { solid = solid || geometry.is_solid(cell_at(node, side)); });
    if (solid) sum += weight;
  });
  return sum;
}

/// `x_range(y)` gives the box's range along x in the axis's own coordinates, which the triangular lattice shears.
template <class XRange>
Patch patch_of(const Geometry& geometry, const Bounds& box, const Box& corners, XRange x_range)
{
  const Grid& grid = geometry.grid();
  // A flat box on the axis of revolution has no area, but it can still be held or given a power.
  const bool as_surface = box[0].low > 0 || grid.coordinates() == Coordinates::cartesian;
  AxisPart x(geometry, 0, x_range(0.0), as_surface, corners);
  const AxisPart y(geometry, 1, box[1], true, corners), z(geometry, 2, box[2], true, corners);
  Patch patch;
  Box{{0, y.low, z.low}, {1, y.high(), z.high()}}.for_rows([&](int j, int k) {
    if (grid.lattice() == Lattice::triangular) {
      const Interval range = x_range(grid.axis(1).coordinates[j]);
      const double slack = grid.axis(0).widths[0] / 2;
      if (range.high < grid.axis(0).coordinates.front() - slack || range.low > grid.axis(0).coordinates.back() + slack)
        return;
      x = AxisPart(geometry, 0, range, as_surface, corners);
    }
    for (int i = x.low; i < x.high(); ++i) {
      const double weight =
          geometry.has_voids() ? solid_weight(geometry, {&x, &y, &z}, {i, j, k}) : x.total(i) * y.total(j) * z.total(k);
      if (weight > 0) patch.add(grid.owned().offset({i, j, k}), weight);
    }
  });
  return patch;
}

/// Gives the next entry of `patch` its place, half a voxel from its node.
void place_on_voxel_face(const Geometry& geometry, const Index& voxel, int face, Patch& patch)
{
  const Axis& line = geometry.grid().axis(face / 2);
  Layer half{geometry.materials().at(voxel), false, line.widths[0] / 2, geometry.centre(voxel)};
  half.direction[face / 2] = 1;
  patch.places.emplace_back(half.centre)[face / 2] = line.edge(voxel[face / 2] + face % 2);
  patch.depths.push_back({half});
}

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

}  // namespace

std::vector<Box> pieces_for(const Expression& formula, const Geometry& geometry, bool has_maps)
{
  if (!has_maps || !formula.depends_on_position() || geometry.has_voxels()) return {all_corners};
  std::vector<Box> pieces;
  geometry.metric().corners().for_each([&](const Corner& corner) {
    pieces.push_back({corner, corner + Index{1, 1, 1}});
  });
  return pieces;
}

Patch face_patch(const Geometry& geometry, int face, int layer, const Box& corners)
{
  Bounds box;
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<double>& nodes = geometry.grid().axis(axis).coordinates;
    box[axis] = geometry.grid().axis(axis).range();
    if (axis == face / 2) box[axis].low = box[axis].high = face % 2 ? nodes[nodes.size() - 1 - layer] : nodes[layer];
  }
  Patch patch = patch_of(geometry, box, corners, [&](double) { return box[0]; });
  for (std::size_t n = 0; geometry.has_voxels() && n < patch.size(); ++n)
    place_on_voxel_face(geometry, geometry.grid().owned().index(patch.nodes[n]), face, patch);
  return patch;
}

Patch box_patch(const Geometry& geometry, const Bounds& box, const Box& corners)
{
  return patch_of(geometry, box, corners, [&](double y) {
    const double shear = geometry.grid().shear(y);
    return Interval{box[0].low - shear, box[0].high - shear};
  });
}

Patch volume_patch(const Geometry& geometry, const Footprint& footprint, int material, const Box& corners)
{
  const Metric& metric = geometry.metric();
  const Box nodes = nodes_around(geometry.grid(), footprint.box);
  Patch patch;
  std::vector<double> volumes(nodes.extent(0));
  nodes.for_rows([&](int j, int k) {
    std::ranges::fill(volumes, 0.0);
    metric.corners().overlap(corners).for_each([&](const Corner& corner) {
      const Index first = cell_at({nodes.low[0], j, k}, corner);
      const Box row = Box{first, first + Index{nodes.extent(0), 1, 1}}.overlap(footprint.box);
      if (row.empty()) return;
      const double area = metric.cross_section(j, k, corner);
      const double* lengths = metric.shares(0, nodes.low[0], corner[0]);
      geometry.for_runs(row.low, row.extent(0), [&](int found, int offset, int count) {
        if (material != no_material && found != material) return;
        for (int cell = row.low[0] + offset; cell < row.low[0] + offset + count; ++cell)
          if (footprint.mask.empty() || footprint.contains({cell, first[1], first[2]}))
            volumes[cell - first[0]] += area * lengths[cell - first[0]];
      });
    });
    const std::ptrdiff_t start = geometry.grid().owned().offset({nodes.low[0], j, k});
    for (int n = 0; n < nodes.extent(0); ++n)
      if (volumes[n] > 0) patch.add(start + n, volumes[n]);
  });
  return patch;
}

Patch material_patch(const Geometry& geometry, int material)
{
  if (material == background_material) return volume_patch(geometry, {geometry.materials().box(), {}}, material);
  return volume_patch(geometry, geometry.footprint(material - material_of_region(0)), material);
}

Patch region_patch(const Geometry& geometry, const Problem& problem, std::size_t region, const Box& corners)
{
  const Region& shape = problem.regions[region];
  if (!shape.box || !is_flat(shape, geometry.grid().dimension()))
    return volume_patch(geometry, geometry.footprint(region), no_material, corners);
  Patch whole = box_patch(geometry, *shape.box, corners), patch;
  if (!shape.where) return whole;
  const std::vector<double> holds = evaluate_at(*shape.where, geometry.grid(), whole, 0);
  for (std::size_t n = 0; n < whole.size(); ++n)
    if (holds[n] != 0) patch.add(whole.nodes[n], whole.weights[n]);
  return patch;
}

Patch exposed_patch(const Geometry& geometry, std::size_t region)
{
  if (geometry.has_voxels()) return exposed_voxel_faces(geometry, region);
  const Grid& grid = geometry.grid();
  const Metric& metric = geometry.metric();
  Patch patch;
  nodes_around(grid, geometry.footprint(region).box).for_each([&](const Index& node) {
    if (geometry.volumes().at(node) == 0) return;
    double area = 0;
    metric.corners().for_each([&](const Corner& corner) {
      if (geometry.materials().at(cell_at(node, corner)) != material_of_region(region)) return;
      for (int axis = 0; axis < grid.dimension(); ++axis) {
        const int a = (axis + 1) % 3, b = (axis + 2) % 3;
        if (geometry.is_solid(cell_at(node, corner) + along(axis, 1 - 2 * corner[axis])))
          area += metric.surface(axis, grid.axis(axis).coordinates[node[axis]]) * metric.share(a, node[a], corner[a]) *
                  metric.share(b, node[b], corner[b]);
      }
    });
    if (area > 0) patch.add(grid.owned().offset(node), area);
  });
  return patch;
}

}  // namespace calor
