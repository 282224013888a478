#include "geometry/region_patches.hpp"

#include <map>

#include "geometry/cut/cuts.hpp"

namespace calor {
namespace {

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

/// How much of a flat box is solid in one corner of a node's box. It counts if there is solid on either side of it.
class SolidShares {
public:
  SolidShares(const Geometry& geometry, const Bounds& box) : geometry_(geometry), box_(box) {}

  double weight(const BoxParts& parts, const Index& node)
  {
    double sum = 0;
    geometry_.metric().corners().for_each([&](const Corner& corner) {
      double weight = 1, solid = 0;
      Box touching{corner, corner + Index{1, 1, 1}};
      for (int axis = 0; axis < 3; ++axis) {
        weight *= parts[axis]->sides[node[axis] - parts[axis]->low][corner[axis]];
        if (parts[axis]->flat && geometry_.has_nodes_on_faces()) touching = touching.with(axis, 0, 2);
      }
      if (weight > 0) touching.for_each([&](const Corner& side) { solid = std::max(solid, share(parts, node, side)); });
      sum += solid * weight;
    });
    return geometry_.volumes().at(node) > 0 ? sum : 0;
  }

private:
  double share(const BoxParts& parts, const Index& node, const Corner& side)
  {
    const Index cell = cell_at(node, side);
    const CutCell* cut = geometry_.is_solid(cell) ? nullptr : geometry_.cuts().find(cell);
    if (!cut) return geometry_.is_solid(cell);
    const auto is_flat = [](const AxisPart* part) { return part->flat; };
    const int corner = (1 - side[0]) | (1 - side[1]) << 1 | (1 - side[2]) << 2;
    if (std::ranges::count_if(parts, is_flat) != 1)
      return std::ranges::count(cut->materials, corner, &CutCell::Part::corner) > 0;

    const int axis = int(std::ranges::find_if(parts, is_flat) - parts.begin());
    const Axis& line = geometry_.grid().axis(axis);
    const double beside_node =
        std::remainder(box_[axis].low - line.coordinates[node[axis]], line.periodic ? line.length() : HUGE_VAL);
    const auto [entry, is_new] = open_.try_emplace(cell);
    if (is_new)
      entry->second = open_shares(geometry_.scene(), geometry_.metric(), cell, axis,
                                  line.edge(line.wrap(cell[axis]) + 1 - side[axis]) + beside_node);
    return entry->second[corner & ~(1 << axis)];
  }

  const Geometry& geometry_;
  const Bounds& box_;
  std::map<Index, std::array<double, 8>> open_;
};

/// `x_range(y)` gives the box's range along x in the axis's own coordinates, which the triangular lattice shears.
template <class XRange>
Patch patch_of(const Geometry& geometry, const Bounds& box, const Box& corners, XRange x_range)
{
  const Grid& grid = geometry.grid();
  // A flat box on the axis of revolution has no area, but it can still be held or given a power.
  const bool as_surface = box[0].low > 0 || grid.coordinates() == Coordinates::cartesian;
  AxisPart x(geometry, 0, x_range(0.0), as_surface, corners);
  const AxisPart y(geometry, 1, box[1], true, corners), z(geometry, 2, box[2], true, corners);
  SolidShares solid(geometry, box);
  Patch patch;
  Box{{0, y.low, z.low}, {1, y.high(), z.high()}}.for_rows([&](int j, int k) {
    if (grid.is_sheared()) {
      const Interval range = x_range(grid.axis(1).coordinates[j]);
      const double slack = grid.axis(0).widths[0] / 2;
      if (range.high < grid.axis(0).coordinates.front() - slack || range.low > grid.axis(0).coordinates.back() + slack)
        return;
      x = AxisPart(geometry, 0, range, as_surface, corners);
    }
    for (int i = x.low; i < x.high(); ++i) {
      const double weight = geometry.has_voids() || geometry.has_cuts() ? solid.weight({&x, &y, &z}, {i, j, k})
                                                                        : x.total(i) * y.total(j) * z.total(k);
      if (weight > 0) patch.add(grid.owned().offset({i, j, k}), weight);
    }
  });
  return patch;
}

/// `patch`, which has no places, with `values` added to its weights.
Patch plus(Patch patch, std::vector<NodeValue> values)
{
  if (values.empty()) return patch;
  for (std::size_t n = 0; n < patch.size(); ++n) values.emplace_back(patch.nodes[n], patch.weights[n]);
  compress(values);
  patch = {};
  for (const auto& [node, value] : values) patch.add(node, value);
  return patch;
}

/// The share of a flat box's part in one corner of a node's box at which a condition holds.
double share_where(const Expression& condition, const Geometry& geometry, const Bounds& flat, const Index& node,
                   const Corner& corner)
{
  constexpr int samples = 8;
  Bounds part = flat;
  Box lattice{{}, {1, 1, 1}};
  for (int axis = 0; axis < geometry.grid().dimension(); ++axis) {
    if (flat[axis].low == flat[axis].high) continue;
    const Interval half = geometry.metric().half_cell(axis, node[axis], corner[axis]);
    const double low = std::max(half.low, flat[axis].low), high = std::min(half.high, flat[axis].high);
    part[axis] = {std::lerp(low, high, 0.5 / samples), std::lerp(high, low, 0.5 / samples)};
    lattice.high[axis] = samples;
  }
  if (const Interval known = condition.bounds({part[0], part[1], part[2], {}, {}}); known.low == known.high)
    return known.low != 0;
  int holding = 0;
  lattice.for_each([&](const Index& sample) {
    Position point;
    for (int axis = 0; axis < 3; ++axis)
      point[axis] = std::lerp(part[axis].low, part[axis].high, sample[axis] / (samples - 1.0));
    holding += int(condition(point) != 0);
  });
  return holding / double(lattice.size());
}

/// The nodes of a flat region at which its condition holds.
Patch flat_nodes(const Geometry& geometry, const Region& region, const Box& corners)
{
  Patch whole = box_patch(geometry, region.box.value(), corners), patch;
  if (!region.where) return whole;
  const std::vector<double> holds = evaluate_at(*region.where, geometry.grid(), whole, 0);
  for (std::size_t n = 0; n < whole.size(); ++n)
    if (holds[n] != 0) patch.add(whole.nodes[n], whole.weights[n]);
  return patch;
}

}  // namespace

Box nodes_around(const Grid& grid, const Box& cells)
{
  return cells.empty() ? Box{} : Box{cells.low, cells.high + Index{1, 1, 1}}.overlap(grid.owned());
}

std::vector<Box> pieces_for(const Expression& formula, const Geometry& geometry, bool has_maps)
{
  if (!has_maps || !formula.depends_on_position() || !geometry.has_nodes_on_faces()) return {all_corners};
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
  geometry.place_on_face(face, patch);
  return patch;
}

Patch box_patch(const Geometry& geometry, const Bounds& box, const Box& corners)
{
  return patch_of(geometry, box, corners, [&](double y) {
    const double shear = geometry.grid().shear(y);
    return Interval{box[0].low - shear, box[0].high - shear};
  });
}

Patch volume_patch(const Geometry& geometry, const CellSet& members, int material, const Box& corners)
{
  const Metric& metric = geometry.metric();
  const Box nodes = nodes_around(geometry.grid(), members.box);
  Patch patch;
  std::vector<double> volumes(nodes.extent(0));
  nodes.for_rows([&](int j, int k) {
    std::ranges::fill(volumes, 0.0);
    metric.corners().overlap(corners).for_each([&](const Corner& corner) {
      const Index first = cell_at({nodes.low[0], j, k}, corner);
      const Box row = Box{first, first + Index{nodes.extent(0), 1, 1}}.overlap(members.box);
      if (row.empty()) return;
      const double area = metric.cross_section(j, k, corner);
      const double* lengths = metric.shares(0, nodes.low[0], corner[0]);
      geometry.for_runs(row.low, row.extent(0), [&](int found, int offset, int count) {
        if (material != no_material && found != material) return;
        for (int cell = row.low[0] + offset; cell < row.low[0] + offset + count; ++cell)
          if (members.mask.empty() || members.contains({cell, first[1], first[2]}))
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
  std::vector<NodeValue> parts;
  geometry.for_cut_parts([&](std::ptrdiff_t node, const Index& /*cell*/, int found, double volume) {
    if (found == material) parts.emplace_back(node, volume);
  });
  const CellSet all{geometry.materials().box(), {}};
  return plus(volume_patch(geometry,
                           material == background_material ? all : geometry.cells_of(material - material_of_region(0)),
                           material),
              std::move(parts));
}

Patch region_patch(const Geometry& geometry, const Problem& problem, std::size_t region, const Box& corners)
{
  const Region& shape = problem.regions[region];
  const Box& nodes = geometry.grid().owned();
  std::vector<NodeValue> parts;
  if (!shape.box || !is_flat(shape, geometry.grid().dimension())) {
    for (const CutCell* cut : geometry.cuts().of_region(region))
      for (const auto& [corner, owner, volume] : cut->regions)
        if (const Index node = node_of(cut->cell, corner);
            owner == int(region) && nodes.contains(node) && corners.contains(corner_around(corner)))
          parts.emplace_back(nodes.offset(node), volume);
    return plus(volume_patch(geometry, geometry.cells_of(region), no_material, corners), std::move(parts));
  }
  if (!shape.where || !geometry.follows_surfaces()) return flat_nodes(geometry, shape, corners);
  geometry.metric().corners().overlap(corners).for_each([&](const Corner& corner) {
    const Patch whole = box_patch(geometry, *shape.box, {corner, corner + Index{1, 1, 1}});
    for (std::size_t n = 0; n < whole.size(); ++n)
      if (const double share = share_where(*shape.where, geometry, *shape.box, nodes.index(whole.nodes[n]), corner);
          share > 0)
        parts.emplace_back(whole.nodes[n], share * whole.weights[n]);
  });
  return plus(Patch{}, std::move(parts));
}

Patch inner_patch(const Geometry& geometry, const Problem& problem, std::size_t region, const Box& corners)
{
  const Region& shape = problem.regions[region];
  if (is_flat(shape, geometry.grid().dimension())) return flat_nodes(geometry, shape, corners);
  const Box& nodes = geometry.grid().owned();
  std::vector<NodeValue> inner;
  const auto add = [&](const Index& cell, int corner) {
    if (const Index node = node_of(cell, corner);
        nodes.contains(node) && corners.contains(corner_around(corner)) && geometry.volumes().at(node) > 0)
      inner.emplace_back(nodes.offset(node), geometry.volumes().at(node));
  };
  if (shape.temperature) {
    for (const CutCell& cut : geometry.cuts().cells())
      for (const auto& [corner, holder] : cut.held_corners)
        if (holder == int(region)) add(cut.cell, corner);
  } else {
    for (const CutCell* cut : geometry.cuts().of_region(region))
      for (int corner = 0; corner < 8; ++corner)
        if (std::ranges::find(cut->extents, int(region), &CutCell::Extent::region)->inner_corners >> corner & 1)
          add(cut->cell, corner);
  }
  return plus(volume_patch(geometry, geometry.cells_of(region), no_material, corners), std::move(inner));
}

}  // namespace calor
