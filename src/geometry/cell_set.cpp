#include "geometry/cell_set.hpp"

#include "geometry/cut/neighbourhood.hpp"
#include "geometry/patch.hpp"

namespace calor {
namespace {

/// Drops the margins that hold no cell, so that later work follows the region's own size.
CellSet tightened(const CellSet& loose)
{
  CellSet tight{{loose.box.high, loose.box.low}, {}};
  std::ptrdiff_t count = 0;
  loose.box.for_each([&](const Index& cell) {
    if (!loose.contains(cell)) return;
    ++count;
    tight.box = hull(tight.box, {cell, cell + Index{1, 1, 1}});
  });
  if (count < tight.box.size())
    tight.box.for_each([&](const Index& cell) { tight.mask.push_back(loose.contains(cell)); });
  return tight;
}

CellSet cells_of_shape(const Region& region, const Grid& grid, const Box& existing)
{
  const bool sheared = grid.is_sheared();
  Box wanted = existing, candidates = existing;
  for (int axis = int(sheared); region.box && axis < grid.dimension(); ++axis) {
    const auto [low, high] = cells_within(grid.axis(axis), (*region.box)[axis]);
    wanted = wanted.with(axis, low, high);
    const int cells = grid.axis(axis).cells();
    candidates =
        candidates.overlap(existing.with(axis, high == cells && low < high && existing.low[axis] < 0 ? -1 : low,
                                         low == 0 && low < high && existing.high[axis] > cells ? cells + 1 : high));
  }
  if (candidates.empty() || (!region.where && !sheared && candidates == candidates.overlap(wanted)))
    return {candidates, {}};

  CellSet members{candidates, {}};
  RowPoints row(grid);
  std::vector<double> holds(candidates.extent(0), 1.0);
  candidates.for_rows([&](int j, int k) {
    const Points centres = row.cells({candidates.low[0], j, k}, candidates.extent(0), 0);
    if (region.where) region.where->evaluate(centres, holds.data());
    for (int n = 0; n < candidates.extent(0); ++n) {
      const Index cell{grid.axis(0).wrap(candidates.low[0] + n), grid.axis(1).wrap(j), grid.axis(2).wrap(k)};
      const double x = centres.position[0][n];
      const bool in_box =
          !region.box || (sheared ? x >= (*region.box)[0].low && x < (*region.box)[0].high : wanted.contains(cell));
      members.mask.push_back(in_box && holds[n] != 0);
    }
  });
  return tightened(members);
}

/// Halves blocks of cells until the shape covers all or none of each, or it is one cell.
struct Bisection {
  const Shape& shape;
  const Grid& grid;
  bool or_tops;
  std::function<void(const Box&, Cover)> visit;

  void operator()(const Box& cells) const
  {
    if (cells.empty()) return;
    Bounds box{};
    for (int axis = 0; axis < grid.dimension(); ++axis) {
      const Axis& line = grid.axis(axis);
      const int low = line.wrap(cells.low[axis]), high = low + cells.extent(axis);
      if (high > line.cells()) return halve(cells, axis, cells.low[axis] + line.cells() - low);
      const double inset = or_tops && high < line.cells() ? -2 * line.widths[high] : line.widths[high - 1];
      box[axis] = {line.edge(low) + on_line * line.widths[low], line.edge(high) - on_line * inset};
    }
    Cover cover = shape.cover(box);
    for (int axis = 0; or_tops && axis < grid.dimension(); ++axis) {
      const Axis& line = grid.axis(axis);
      if (!line.periodic || line.wrap(cells.high[axis]) > 0) continue;
      Bounds seam = box;
      seam[axis] = {line.edge(0) + on_line * line.widths[0], line.edge(0) + 2 * on_line * line.widths[0]};
      if (shape.cover(seam) != cover) cover = Cover::part;
    }
    if (cover != Cover::part || cells.size() == 1) return visit(cells, cover);
    const Index extents{cells.extent(0), cells.extent(1), cells.extent(2)};
    const int axis = int(std::ranges::max_element(extents) - extents.begin());
    halve(cells, axis, cells.low[axis] + extents[axis] / 2);
  }

  void halve(const Box& cells, int axis, int at) const
  {
    (*this)(cells.with(axis, cells.low[axis], at));
    (*this)(cells.with(axis, at, cells.high[axis]));
  }
};

}  // namespace

bool is_flat(const Region& region, int dimension)
{
  return region.box && std::any_of(region.box->begin(), region.box->begin() + dimension,
                                   [](const Interval& range) { return range.low == range.high; });
}

std::pair<int, int> cells_within(const Axis& axis, const Interval& range)
{
  const auto first_from = [&](double edge) {
    const int cell = axis.cell_at(edge);
    return cell + int(axis.centre(cell) < edge - 1e-9 * axis.widths[cell]);
  };
  return {first_from(range.low), first_from(range.high)};
}

bool fills_whole_cells(const Region& region, const Grid& grid)
{
  if (!region.box || region.where || region.triangles) return false;
  const Bounds box = snapped(*region.box, grid);
  for (int axis = 0; axis < grid.dimension(); ++axis)
    for (const double face : {box[axis].low, box[axis].high})
      if (grid.axis(axis).coordinates[grid.axis(axis).nearest_node(face)] != face) return false;
  return true;
}

CellSet cells_by_centres(const Region& region, const Grid& grid, const Box& cells)
{
  CellSet inside = cells_of_shape(region, grid, cells);
  if (!region.outside) return inside;
  CellSet rest{cells, {}};
  cells.for_each([&](const Index& cell) { rest.mask.push_back(!inside.contains(cell)); });
  return tightened(rest);
}

CellSet cells_by_bisection(const Region& region, const Shape& shape, const Grid& grid, const Box& cells,
                           const Box& wider, bool or_tops, const std::function<void(const Index&)>& on_surface)
{
  RowPoints row(grid);
  const auto holds_centre = [&](const Index& cell) {
    const Points centre = row.cells(cell, 1, 0);
    const Position point{centre.position[0][0], centre.position[1][0], centre.position[2][0]};
    if (region.where && !region.box) (void)(*region.where)(point);  // refuses a condition that has no value there
    return shape.contains(point);
  };
  std::vector<Box> blocks;
  CellSet members{{cells.high, cells.low}, {}};
  std::ptrdiff_t count = 0;
  Bisection{shape, grid, or_tops, [&](const Box& found, Cover cover) {
              if (cover == Cover::part) on_surface(found.low);
              const Box block = found.overlap(cells);
              if (block.empty() || cover == Cover::none || (cover == Cover::part && !holds_centre(block.low))) return;
              count += blocks.emplace_back(block).size();
              members.box = hull(members.box, block);
            }}(wider);
  if (count == members.box.size()) return members;
  members.mask.resize(members.box.size());
  for (const Box& block : blocks)
    block.for_rows([&](int j, int k) {
      std::fill_n(members.mask.begin() + members.box.offset({block.low[0], j, k}), block.extent(0), true);
    });
  return members;
}

}  // namespace calor
