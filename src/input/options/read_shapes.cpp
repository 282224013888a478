// The shapes of regions, and the places of probes.
#include <algorithm>
#include <numbers>

#include "input/options/read.hpp"

namespace calor::input {
namespace {

double length(const Interval& interval) { return interval.high - interval.low; }

/// Differences up to this come from rounding.
double tolerance(const Interval& domain)
{
  return 1e-10 * length(domain) + 1e-15 * std::max(std::abs(domain.low), std::abs(domain.high));
}

/// Moves `value` onto an end of `domain` that it misses by no more than `slack`.
double snapped(double value, const Interval& domain, double slack)
{
  return std::abs(value - domain.low) <= slack    ? domain.low
         : std::abs(value - domain.high) <= slack ? domain.high
                                                  : value;
}

Position read_point(Options& options, const Setting& setting, const GridSettings& grid)
{
  const std::vector<double> numbers = options.numbers(setting.name);
  check_count(setting, numbers.size(), 1, grid.dimension);
  const bool triangular = grid.lattice == Lattice::triangular;
  Position point{};
  for (int axis = grid.dimension - 1; axis >= 0; --axis) {
    const double shear = triangular && axis == 0 ? (point[1] - grid.domain[1].low) / std::numbers::sqrt3 : 0;
    const Interval span{grid.domain[axis].low + shear, grid.domain[axis].high + shear};
    // The corners of the parallelogram are irrational, and nobody types all their digits.
    const double slack = triangular ? 1e-5 * length(span) : tolerance(span);
    if (numbers[axis] < span.low - slack || numbers[axis] > span.high + slack)
      throw setting.fault("is outside the domain: ", "xyz"[axis], " = ", to_text(numbers[axis]), " is not between ",
                          span.low, " and ", span.high);
    point[axis] = std::clamp(numbers[axis], span.low, span.high);
  }
  return point;
}

Bounds read_box(Options& options, const Setting& setting, const GridSettings& grid)
{
  const std::vector<double> ends = options.numbers(setting.name);
  check_count(setting, ends.size(), 2, grid.dimension);
  Bounds box = to_bounds(ends);
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const Interval domain = bounding_box(grid)[axis];
    const double slack = tolerance(domain);
    double low = snapped(box[axis].low, domain, slack), high = snapped(box[axis].high, domain, slack);
    if (std::abs(high - low) <= slack) high = low;
    box[axis] = {std::max(low, domain.low), std::min(high, domain.high)};
    if (box[axis] == Interval{low, high} && low <= high) continue;
    const std::string span = text("xyz"[axis], " runs from ", low, " to ", high);
    const std::string beside = text(span, ", and the domain from ", domain.low, " to ", domain.high);
    if (low > high) throw setting.fault("is reversed: ", span, "; the order is x0,x1,y0,y1,z0,z1");
    if (box[axis].low >= box[axis].high) throw setting.fault("is outside the domain: ", beside);
    options.warnings.push_back(text(setting.label(), " is cut to the domain: ", beside));
  }
  return box;
}

std::shared_ptr<const Triangles> read_surface(Options& options, const Setting& stl, const GridSettings& grid)
{
  refuse_unless_plain(options, grid, &stl, "a surface needs a Cartesian 3D grid");
  refuse_both(&stl, options.given("voxels"), "a voxel is not cut");
  if (grid.dimension != 3) throw stl.fault("needs a 3D grid, but the grid is ", grid.dimension, "D");
  const std::string prefix = "region_" + stl.meaning.subject + "_";
  Position offset{};
  if (const Setting* setting = options.given(prefix + "offset")) {
    const std::vector<double> shift = options.numbers(setting->name);
    check_count(*setting, shift.size(), 1, 3);
    std::ranges::copy(shift, offset.begin());
  }
  return options.store().triangles(stl, options.real(prefix + "scale").value_or(1), offset, options.warnings);
}

double longest_side(const Bounds& box) { return std::max({length(box[0]), length(box[1]), length(box[2])}); }

std::string size_and_unit(const Setting& stl, const Bounds& part)
{
  return text("measures ", length(part[0]), " x ", length(part[1]), " x ", length(part[2]),
              " m; if the file is not in ", "metres, -region_", stl.meaning.subject,
              "_scale is 0.001 for millimetres and 0.0254 for inches");
}

/// A domain may cut a part, as at a plane of symmetry, but one of quite another size points to the unit.
void check_fit(Options& options, const Setting& stl, const Bounds& part, const Bounds& domain)
{
  for (int axis = 0; axis < 3; ++axis)
    if (part[axis].low >= domain[axis].high || part[axis].high <= domain[axis].low)
      throw stl.fault("is outside the domain: ", "xyz"[axis], " runs from ", part[axis].low, " to ", part[axis].high,
                      ", and the domain from ", domain[axis].low, " to ", domain[axis].high, ". It ",
                      size_and_unit(stl, part));
  const double ratio = longest_side(part) / longest_side(domain);
  if (ratio > 15 || ratio < 1.0 / 300)
    options.warnings.push_back(text(stl.label(), " is far ", ratio > 1 ? "larger" : "smaller", " than the domain: it ",
                                    size_and_unit(stl, part)));
}

void check_spacing(const Setting& stl, const Bounds& part, const std::array<double, 3>& spacing)
{
  double cells = 1, most = 0;
  for (int axis = 0; axis < 3; ++axis) {
    cells *= std::ceil(length(part[axis]) / spacing[axis]);
    most = std::max(most, length(part[axis]) / spacing[axis]);
  }
  if (cells > 1e10) throw stl.fault("would fill ", cells, " cells of -grid_spacing: it ", size_and_unit(stl, part));
  if (most < 1) throw stl.fault("is smaller than one cell of -grid_spacing: it ", size_and_unit(stl, part));
}

}  // namespace

std::optional<Bounds> domain_around_parts(Options& options, const GridSettings& grid)
{
  constexpr double margin = 1.3;  // in cells; more than one, so that a flat side does not lie on a grid plane by design
  std::optional<Bounds> all;
  const Setting* stl = nullptr;
  for (const Setting& setting : options.settings()) {
    if (!setting.is("region_NAME_stl")) continue;
    const Bounds part = read_surface(options, setting, grid)->bounds;
    if (!all || longest_side(part) > longest_side(*all)) stl = &setting;
    Bounds& box = all ? *all : all.emplace(part);
    for (int axis = 0; axis < 3; ++axis)
      box[axis] = {std::min(box[axis].low, part[axis].low), std::max(box[axis].high, part[axis].high)};
  }
  if (!all) return {};
  if (grid.spacing) check_spacing(*stl, *all, *grid.spacing);
  for (int axis = 0; axis < 3; ++axis) {
    Interval& span = (*all)[axis];
    const double inner_cells = double(grid.nodes[axis] - 1) - 2 * margin;
    if (!grid.spacing && inner_cells < 1) throw stl->fault("needs -domain, or at least 5 nodes along each axis");
    const double cell = grid.spacing ? (*grid.spacing)[axis] : length(span) / inner_cells;
    span = {span.low - margin * cell, span.high + margin * cell};
  }
  return all;
}

void read_shape(Options& options, const std::string& prefix, const GridSettings& grid, Region& region)
{
  region.where = options.formula(prefix + "where");
  if (const Setting* box = options.given(prefix + "box")) region.box = read_box(options, *box, grid);
  if (const Setting* stl = options.given(prefix + "stl")) {
    region.triangles = read_surface(options, *stl, grid);
    if (options.any_of("", {"domain", "grid_lines_x"})) check_fit(options, *stl, region.triangles->bounds, grid.domain);
  } else refuse(options.any_of(prefix, {"scale", "offset"}), "needs -", prefix, "stl");
  if (!region.box && !region.where && !region.triangles)
    refuse(options.given("regions"), "lists ", region.name, ", which has no shape: give -", prefix, "box or -", prefix,
           "where, or -", prefix, "stl");
  region.outside = options.given(prefix + "outside") != nullptr;
  region.spacing = options.real(prefix + "spacing");
  if (!grid.spacing) refuse(options.given(prefix + "spacing"), "needs -grid_spacing");
}

std::vector<Probe> read_probes(Options& options, const GridSettings& grid)
{
  std::vector<Probe> probes;
  for (const Setting& setting : options.settings())
    if (setting.is("probe_NAME")) probes.push_back({setting.meaning.subject, read_point(options, setting, grid)});
  return probes;
}

}  // namespace calor::input
