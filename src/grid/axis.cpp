#include "grid/axis.hpp"

#include <algorithm>
#include <cmath>

namespace calor {
namespace {

constexpr double rounding = 1e-9;  ///< lengths that differ by this share are the same length

/// Cells that grow from `first` at both ends of a span, by the factor `growth`, up to `widest`.
struct Grading {
  double first, growth, widest;

  [[nodiscard]] double width(double from_end) const { return std::min(first * std::pow(growth, from_end), widest); }

  [[nodiscard]] double one_side(double cells) const
  {
    if (growth <= 1) return cells * first;
    const double growing = std::min(cells, std::ceil(std::log(widest / first) / std::log(growth)));
    return first * std::expm1(growing * std::log(growth)) / (growth - 1) + (cells - growing) * widest;
  }

  [[nodiscard]] double span(double cells) const
  {
    return one_side(std::floor(cells / 2)) + one_side(std::ceil(cells / 2));
  }

  [[nodiscard]] double cells_to_cover(double length) const
  {
    double too_few = 0, enough = 1;
    const auto covers = [&](double cells) { return span(cells) >= length * (1 - rounding); };
    while (!covers(enough) && enough < 1e300) enough *= 2;
    for (int halving = 0; halving < 64 && enough - too_few > 1; ++halving) {
      const double middle = std::floor((too_few + enough) / 2);
      (covers(middle) ? enough : too_few) = middle;
    }
    return enough;
  }

  /// Slows the growth until whole cells fit, so that the cells at the ends keep their width where they can.
  [[nodiscard]] std::vector<double> widths(double length) const
  {
    const int cells = int(cells_to_cover(length));
    Grading fitted = *this;
    double too_slow = 1, too_fast = growth;
    for (int halving = 0; halving < 50; ++halving) {
      fitted.growth = (too_slow + too_fast) / 2;
      (fitted.span(cells) >= length ? too_fast : too_slow) = fitted.growth;
    }
    fitted.growth = cells * first >= length ? 1 : too_fast;
    const double shrink = length / fitted.span(cells);
    std::vector<double> result(cells);
    for (int cell = 0; cell < cells; ++cell) result[cell] = shrink * fitted.width(std::min(cell, cells - 1 - cell));
    return result;
  }
};

/// The range of a region along an axis, as far as interval arithmetic can narrow that of a condition.
Interval extent_of(const Region& region, const GridSettings& grid, int axis)
{
  if (region.outside) return grid.domain[axis];
  Bounds box = region.box.value_or(grid.domain);
  if (region.triangles)
    box[axis] = {std::max(box[axis].low, region.triangles->bounds[axis].low),
                 std::min(box[axis].high, region.triangles->bounds[axis].high)};
  for (int side = 0; region.where && side < 2; ++side) {
    double &end = side ? box[axis].high : box[axis].low, limit = side ? box[axis].low : box[axis].high;
    for (int halving = 0; halving < 12; ++halving) {
      Bounds slab = box;
      const double middle = (end + limit) / 2;
      (side ? slab[axis].low : slab[axis].high) = middle;
      (region.where->bounds({slab[0], slab[1], slab[2], {}, {}}) == Interval{0, 0} ? end : limit) = middle;
    }
  }
  return box[axis];
}

/// A part of an axis between two lines that must be on the grid.
struct FittedSpan {
  Interval range;
  Grading grading;
};

/// Lines go through the edges of the regions' boxes, and of the regions that have a spacing of their own.
std::vector<FittedSpan> fitted_spans(const Problem& problem, int axis)
{
  const GridSettings& grid = problem.grid;
  const auto [low, high] = grid.domain[axis];
  std::vector<std::pair<double, double>> edges;  // each with its rounding
  std::vector<std::pair<Interval, double>> finer;
  const auto add = [&, length = high - low](const Interval& extent) {
    for (const double edge : {extent.low, extent.high}) edges.emplace_back(edge, rounding_of_edges(extent, length));
  };
  for (const Region& region : problem.regions) {
    if (region.box) add((*region.box)[axis]);
    if (region.spacing) add(finer.emplace_back(extent_of(region, grid, axis), *region.spacing).first);
  }
  std::ranges::sort(edges);
  std::vector<double> lines{low};
  for (const auto& [edge, same] : edges)
    if (edge > lines.back() + same && edge < high - same) lines.push_back(edge);
  lines.push_back(high);

  std::vector<FittedSpan> spans;
  for (std::size_t line = 1; line < lines.size(); ++line) {
    const double middle = (lines[line - 1] + lines[line]) / 2;
    double widest = grid.spacing.value()[axis];
    for (const auto& [extent, spacing] : finer)
      if (middle > extent.low && middle < extent.high) widest = std::min(widest, spacing);
    spans.push_back(
        {{lines[line - 1], lines[line]}, {std::min(grid.spacing_min.value_or(widest), widest), grid.growth, widest}});
  }
  return spans;
}

void refine(Axis& axis)
{
  Axis fine{{axis.coordinates.front()}, {}, axis.periodic};
  for (int cell = 0; cell < axis.cells(); ++cell) {
    fine.coordinates.insert(fine.coordinates.end(), {axis.centre(cell), axis.coordinates[cell + 1]});
    fine.widths.insert(fine.widths.end(), 2, axis.widths[cell] / 2);
  }
  axis = std::move(fine);
}

void append_span(Axis& axis, double end, std::vector<double> widths)
{
  const double start = axis.coordinates.back();
  const bool even = std::ranges::equal(widths.begin() + 1, widths.end(), widths.begin(), widths.end() - 1);
  const auto cells = double(widths.size());
  for (std::size_t cell = 1; cell < widths.size(); ++cell)
    axis.coordinates.push_back(even ? start + (end - start) * (double(cell) / cells)
                                    : axis.coordinates.back() + widths[cell - 1]);
  axis.coordinates.push_back(end);
  // Equal widths must be equal bits, for rows of coefficients to be shared.
  if (even && axis.cells() && std::abs(widths[0] / axis.widths.back() - 1) < 1e-13)
    std::ranges::fill(widths, axis.widths.back());
  axis.widths.insert(axis.widths.end(), widths.begin(), widths.end());
}

Axis voxel_axis(const GridSettings& grid, int axis)
{
  const auto [low, high] = grid.domain[axis];
  Axis result{{}, std::vector(grid.nodes[axis], (high - low) / double(grid.nodes[axis])), grid.periodic[axis], true};
  for (int voxel = 0; voxel < result.cells(); ++voxel)
    result.coordinates.push_back(low + (voxel + 0.5) * result.widths[0]);
  return result;
}

}  // namespace

bool Axis::is_uniform() const
{
  return std::ranges::all_of(widths, [&](double width) { return width == widths.front(); });
}

int Axis::cell_at(double coordinate) const
{
  if (voxels) return int(std::clamp(std::floor((coordinate - edge(0)) / widths[0]), 0.0, cells() - 1.0));
  const auto above = std::ranges::upper_bound(coordinates, coordinate) - coordinates.begin();
  return std::clamp(int(above) - 1, 0, std::max(cells() - 1, 0));
}

std::array<double, 3> Axis::box_of(int node) const
{
  if (voxels) return {edge(node), edge(node), edge(node + 1)};
  const auto half = [&](int cell) { return has_cell(cell) ? widths[wrap(cell)] / 2 : 0; };
  return {coordinates[node] - half(node - 1), coordinates[node], coordinates[node] + half(node)};
}

int Axis::nearest_node(double coordinate) const
{
  if (!cells()) return 0;
  const int cell = cell_at(coordinate);
  return cell + int(!voxels && coordinate > centre(cell) + rounding * widths[cell]);
}

double rounding_of_edges(const Interval& extent, double domain_length)
{
  const double own = extent.high > extent.low ? 1e-3 * (extent.high - extent.low) : domain_length;
  return std::clamp(own, rounding * domain_length, 1e-6 * domain_length);
}

double count_nodes(const Problem& problem, int axis)
{
  const GridSettings& grid = problem.grid;
  if (axis >= grid.dimension) return 1;
  if (grid.voxels) return double(grid.nodes[axis]);
  double cells = grid.spacing && grid.lines[axis].empty() ? 0 : double(grid.nodes[axis] - 1);
  if (grid.spacing && grid.lines[axis].empty())
    for (const auto& [range, grading] : fitted_spans(problem, axis))
      cells += grading.cells_to_cover(range.high - range.low);
  return std::ldexp(cells, grid.refinements) + 1;
}

Axis make_axis(const Problem& problem, int axis)
{
  const GridSettings& grid = problem.grid;
  if (axis >= grid.dimension) return {};
  if (grid.voxels) return voxel_axis(grid, axis);
  const auto [low, high] = grid.domain[axis];
  Axis result{{low}, {}, grid.periodic[axis]};
  if (const std::vector<double>& lines = grid.lines[axis]; !lines.empty())
    for (std::size_t line = 1; line < lines.size(); ++line)
      append_span(result, lines[line], {lines[line] - lines[line - 1]});
  else if (grid.spacing)
    for (const auto& [range, grading] : fitted_spans(problem, axis))
      append_span(result, range.high, grading.widths(range.high - range.low));
  else append_span(result, high, std::vector(grid.nodes[axis] - 1, (high - low) / double(grid.nodes[axis] - 1)));
  for (int level = 0; level < grid.refinements; ++level) refine(result);
  return result;
}

}  // namespace calor
