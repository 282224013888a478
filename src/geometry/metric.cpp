#include "geometry/metric.hpp"

#include <cmath>
#include <numbers>

namespace calor {
namespace {

using std::numbers::pi;

/// Conductances to the next three nodes, times the spacing: far from a face, and from the first three nodes at one.
constexpr std::array<double, 3> wide_links{4.0 / 3, -1.0 / 12, 0};
constexpr std::array<std::array<double, 3>, 3> closure_links{
    {{59.0 / 48, -1.0 / 12, -1.0 / 48}, {59.0 / 48, 0, 0}, {59.0 / 48, -1.0 / 12, 0}}};
/// The first four nodes' boxes, over their size at order 2.
constexpr std::array<double, 4> closure_norm{17.0 / 24, 59.0 / 48, 43.0 / 48, 49.0 / 48};

}  // namespace

Metric::Metric(const Grid& grid, int order, Closure closure)
    : grid_(grid),
      order_(order),
      summation_by_parts_(order == 4 && closure == Closure::physical),
      low_(grid.owned().low)
{
  for (int axis = 0; axis < 3; ++axis) {
    if (axis >= grid.dimension() || grid.axis(axis).voxels) corners_.low[axis] = 1;
    for (int node = low_[axis]; node < grid.owned().high[axis]; ++node) tabulate_node(axis, node, order);
  }
}

void Metric::tabulate_node(int axis, int node, int order)
{
  const Axis& line = grid_.axis(axis);
  bool like_the_last = node > low_[axis];
  const auto append = [&](std::vector<double>& factors, double factor) {
    like_the_last = like_the_last && factor == factors.back();
    factors.push_back(factor);
  };
  for (int side = 0; side < 2; ++side) {
    const int cell = node - 1 + side, direction = 2 * side - 1;
    const bool radial = axis == 0 && grid_.coordinates() != Coordinates::cartesian;
    double extent = axis < grid_.dimension() ? 0 : side;
    if (line.voxels) extent = side * line.widths[0];
    else if (line.has_cell(cell))
      extent =
          radial ? measure(0, half_cell(0, node, side)) : norm_weight(line, node) * line.widths[line.wrap(cell)] / 2;
    append(shares_[axis][side], extent);
    append(links_[axis][0][side], link(axis, node, direction, 2));
    for (int distance = 1; order == 4 && distance <= grid_.reach()[axis]; ++distance)
      append(links_[axis][distance][side], link(axis, node, direction * distance, 4));
  }
  kinds_[axis].push_back(like_the_last ? kinds_[axis].back() : node);
}

Interval Metric::half_cell(int axis, int node, int side) const
{
  const Axis& line = grid_.axis(axis);
  if (line.voxels) return {line.edge(node), line.edge(node + 1)};
  const int cell = line.wrap(node - 1 + side);
  return side ? Interval{line.coordinates[cell], line.centre(cell)}
              : Interval{line.centre(cell), line.coordinates[cell + 1]};
}

double Metric::share_within(int axis, int node, int side, const Interval& range) const
{
  const double whole = share(axis, node, side);
  if (axis >= grid_.dimension() || whole == 0) return whole;
  const Interval half = half_cell(axis, node, side);
  const Interval part{std::max(half.low, range.low), std::min(half.high, range.high)};
  if (part.high - part.low <= 1e-9 * std::min(half.high - half.low, range.high - range.low)) return 0;
  return part == half ? whole : whole * measure(axis, part) / measure(axis, half);
}

double Metric::cross_section(int j, int k, const Corner& corner) const
{
  const double area = share(1, j, corner[1]) * share(2, k, corner[2]);
  if (grid_.lattice() == Lattice::square) return area;
  // A cell is two triangles: an acute corner has a third of one, an obtuse corner a third of both.
  return area * (corner[0] == corner[1] ? 2.0 : 4.0) / 3;
}

double Metric::spectral_radius() const
{
  return grid_.lattice() == Lattice::triangular ? 1.5 : order_ == 4 ? 8.0 / 3 : 2;
}

double Metric::surface(int axis, double coordinate) const
{
  if (axis > 0 || grid_.coordinates() == Coordinates::cartesian) return 1;
  return grid_.coordinates() == Coordinates::cylindrical ? 2 * pi * coordinate : 4 * pi * coordinate * coordinate;
}

double Metric::measure(int axis, const Interval& range) const
{
  // Simpson's rule, which is exact here.
  const double middle = surface(axis, (range.low + range.high) / 2);
  return (range.high - range.low) * (surface(axis, range.low) + 4 * middle + surface(axis, range.high)) / 6;
}

double Metric::link(int axis, int node, int step, int order) const
{
  const Axis& line = grid_.axis(axis);
  const int first = std::min(node, node + step), distance = std::abs(step);
  if (!line.has_cell(first) || !line.has_cell(first + distance - 1)) return 0;
  const double width = line.widths[line.wrap(first)];
  if (order == 4) return wide_link(line, first, distance) / width;
  // Each equilateral triangle gives each of its edges k / (2 sqrt 3).
  if (grid_.lattice() == Lattice::triangular) return (axis == 0 ? 2.0 / 3 : 0.5) / width;
  return surface(axis, line.centre(first)) / width;
}

double Metric::wide_link(const Axis& axis, int first, int distance) const
{
  double factor = wide_links[distance - 1];
  if (!summation_by_parts_ || axis.periodic) return factor;
  // On a short axis the two closures overlap, and their corrections add.
  for (const int from_face : {first, axis.cells() - first - distance})
    if (from_face < 3) factor += closure_links[from_face][distance - 1] - wide_links[distance - 1];
  return factor;
}

double Metric::norm_weight(const Axis& axis, int node) const
{
  double weight = 1;
  if (!summation_by_parts_ || axis.periodic) return weight;
  for (const int from_face : {node, axis.cells() - node})
    if (from_face < 4) weight += closure_norm[from_face] - 1;
  return weight;
}

}  // namespace calor
