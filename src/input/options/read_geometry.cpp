// The grid, and the boxes and points in it.
#include <algorithm>
#include <numbers>

#include "input/options/read.hpp"

namespace calor::input {
namespace {

constexpr std::string_view axis_names = "xyz";
constexpr double row_height = std::numbers::sqrt3 / 2;  ///< of the triangular lattice, in spacings

double length(const Interval& interval) { return interval.high - interval.low; }

/// Differences up to this come from rounding.
double tolerance(const Interval& domain)
{
  return 1e-10 * length(domain) + 1e-15 * std::max(std::abs(domain.low), std::abs(domain.high));
}

void check_count(const Setting& setting, std::size_t count, int for_each_axis, int dimension)
{
  const std::size_t wanted = std::size_t(for_each_axis) * dimension;
  if (count == wanted) return;
  throw setting.fault("needs ", wanted, wanted == 1 ? " number" : " numbers", " on a ", dimension, "D grid, but has ",
                      count, count > wanted ? " (write decimals with a point, not a comma)" : "");
}

Bounds to_bounds(const std::vector<double>& ends)
{
  Bounds bounds{};
  for (std::size_t axis = 0; 2 * axis < ends.size(); ++axis) bounds[axis] = {ends[2 * axis], ends[2 * axis + 1]};
  return bounds;
}

void read_nodes(Options& options, GridSettings& grid)
{
  refuse(options.any_of("grid_", {"spacing_min", "growth"}), "needs -grid_spacing");
  std::vector<std::int64_t> nodes = options.integers("grid");
  if (nodes.size() > 3) refuse(options.given("grid"), "takes one to three numbers, but has ", nodes.size());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::string name = text("da_grid_", axis_names[axis]);
    if (!options.given(name)) continue;
    if (axis == nodes.size() && !options.given("grid")) nodes.emplace_back();
    if (axis >= nodes.size()) refuse(options.given(name), "is for an axis that the grid lacks; see -grid");
    nodes[axis] = options.integer(name).value();
  }
  if (nodes.empty())
    throw bad_input("no grid is given: use -grid nx[,ny[,nz]] or -grid_spacing h; -help lists the options");
  grid.dimension = int(nodes.size());
  std::ranges::copy(nodes, grid.nodes.begin());
}

/// Grids only know halving, so other ratios go into the counts of nodes.
void apply_refinement_ratios(Options& options, GridSettings& grid)
{
  const Setting* given = options.any_of("da_refine_", {"x", "y", "z"});
  if (!given) return;
  refuse_both(given, options.given("grid_spacing"), "a fitted grid is refined by halving");
  if (grid.lattice == Lattice::triangular) refuse_both(given, options.given("lattice"), "its spacings are all equal");
  for (int axis = 0; axis < 3; ++axis) {
    const std::string name = text("da_refine_", axis_names[axis]);
    if (axis >= grid.dimension) refuse(options.given(name), "is for an axis that the grid lacks; see -grid");
    const double factor = std::pow(double(options.integer(name).value()), grid.refinements);
    const double cells = double(grid.nodes[axis] - 1) * factor;
    if (cells > 1e12) refuse(options.given("da_refine"), "makes the grid too large");
    grid.nodes[axis] = std::int64_t(cells) + 1;
  }
  grid.refinements = 0;
}

/// Without -grid, the domain or else a box shows the dimension.
const Setting* first_box(const Options& options)
{
  if (const Setting* domain = options.given("domain")) return domain;
  for (const Setting& setting : options.settings())
    if (setting.is("region_NAME_box")) return &setting;
  return nullptr;
}

void read_spacing(Options& options, GridSettings& grid)
{
  const Setting* spacing = options.given("grid_spacing");
  refuse_both(spacing, options.any_of("", {"grid", "da_grid_x", "da_grid_y", "da_grid_z"}), "each sets the grid");
  const double widest = options.real("grid_spacing").value();
  grid.spacing = {{widest, widest, widest}};
  grid.spacing_min = options.real("grid_spacing_min");
  grid.growth = options.real("grid_growth").value();
  if (!grid.spacing_min) refuse(options.given("grid_growth"), "needs -grid_spacing_min");
  else if (grid.spacing_min > widest) refuse(options.given("grid_spacing_min"), "is above ", spacing->label());
  const Setting* box = first_box(options);
  if (!box) throw spacing->fault("needs -domain, which gives the dimension");
  const std::size_t ends = options.numbers(box->name).size();
  if (ends % 2 || ends > 6)
    refuse(box, "needs 2, 4 or 6 numbers, but has ", ends, " (write decimals with a point, not a comma)");
  grid.dimension = int(ends / 2);
}

/// The height follows from the spacing along x.
void fit_parallelogram(Options& options, GridSettings& grid, std::vector<double>& ends)
{
  const Setting* lattice = options.given("lattice");
  refuse_both(lattice, options.given("grid_spacing"), "the triangular lattice is uniform");
  refuse_both(lattice, options.given("periodic"), "the triangular lattice is not periodic");
  if (grid.coordinates != Coordinates::cartesian)
    refuse_both(lattice, options.given("coordinates"), "the triangular lattice is Cartesian");
  if (grid.dimension != 2) refuse(lattice, "needs a 2D grid for the triangular lattice");
  if (ends.empty()) ends = {0, 1};
  if (ends.size() != 2 && ends.size() != 4) return;
  const double height = (ends[1] - ends[0]) / double(grid.nodes[0] - 1) * double(grid.nodes[1] - 1) * row_height;
  if (ends.size() == 2) ends.insert(ends.end(), {0, height});
  if (std::abs(ends[3] - ends[2] - height) > 1e-3 * std::abs(height))
    options.warnings.push_back(text(options.given("domain")->label(),
                                    ": the triangular lattice ends at y = ", ends[2] + height, ", not ", ends[3]));
  ends[3] = ends[2] + height;
}

void read_domain(Options& options, GridSettings& grid)
{
  const Setting* domain = options.given("domain");
  std::vector<double> ends = options.numbers("domain");
  if (grid.lattice == Lattice::triangular) fit_parallelogram(options, grid, ends);
  if (ends.empty())
    for (int axis = 0; axis < grid.dimension; ++axis) ends.insert(ends.end(), {0, 1});
  if (domain) check_count(*domain, ends.size(), 2, grid.dimension);
  grid.domain = to_bounds(ends);
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const auto [low, high] = grid.domain[axis];
    if (!(low < high))
      refuse(domain, "must run from low to high, but ", axis_names[axis], " runs from ", low, " to ", high);
    if (high - low > 1e50 || high - low < std::max(1e-50, 1e-12 * std::abs(low)))
      refuse(domain, "is too long or too short along ", axis_names[axis], " for double precision");
  }
}

void read_periodic(Options& options, GridSettings& grid)
{
  const Setting* periodic = options.given("periodic");
  if (!periodic) return;
  for (const std::string& item : items_of(*periodic, lower(tidy(periodic->value))))
    for (const char name : item) {
      if (name == ' ') continue;
      const std::size_t axis = axis_names.find(name);
      if (axis == axis_names.npos) refuse(periodic, "takes the axes x, y and z, not ", excerpt(item));
      if (int(axis) >= grid.dimension) refuse(periodic, "names ", name, ", but the grid is ", grid.dimension, "D");
      if (!grid.spacing && grid.refinements == 0 && grid.nodes[axis] < 3)
        refuse(periodic, "needs at least 3 nodes along ", name);
      grid.periodic[axis] = true;
    }
}

void check_coordinates(const Options& options, const GridSettings& grid)
{
  if (grid.coordinates == Coordinates::cartesian) return;
  const Setting* coordinates = options.given("coordinates");
  if (grid.coordinates == Coordinates::spherical && grid.dimension > 1)
    refuse(coordinates, "spherical needs a 1D grid");
  if (grid.dimension > 2) refuse(coordinates, "cylindrical needs a 1D or 2D grid");
  if (grid.domain[0].low < 0)
    refuse(options.given("domain"), "starts at a negative radius: x is r with ", coordinates->label());
  if (grid.periodic[0]) refuse_both(options.given("periodic"), coordinates, "x is the radius, which is not periodic");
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
      throw setting.fault("is outside the domain: ", axis_names[axis], " = ", to_text(numbers[axis]),
                          " is not between ", span.low, " and ", span.high);
    point[axis] = std::clamp(numbers[axis], span.low, span.high);
  }
  return point;
}

}  // namespace

GridSettings read_grid(Options& options)
{
  GridSettings grid;
  grid.coordinates = Coordinates(options.choice("coordinates").value());
  grid.lattice = Lattice(options.choice("lattice").value());
  grid.refinements = int(options.integer("da_refine").value());
  if (options.given("grid_spacing")) read_spacing(options, grid);
  else read_nodes(options, grid);
  apply_refinement_ratios(options, grid);
  read_domain(options, grid);
  read_periodic(options, grid);
  check_coordinates(options, grid);
  return grid;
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
    const std::string span = text(axis_names[axis], " runs from ", low, " to ", high);
    const std::string beside = text(span, ", and the domain from ", domain.low, " to ", domain.high);
    if (low > high) throw setting.fault("is reversed: ", span, "; the order is x0,x1,y0,y1,z0,z1");
    if (box[axis].low >= box[axis].high) throw setting.fault("is outside the domain: ", beside);
    options.warnings.push_back(text(setting.label(), " is cut to the domain: ", beside));
  }
  return box;
}

std::vector<Probe> read_probes(Options& options, const GridSettings& grid)
{
  std::vector<Probe> probes;
  for (const Setting& setting : options.settings())
    if (setting.is("probe_NAME")) probes.push_back({setting.meaning.subject, read_point(options, setting, grid)});
  return probes;
}

}  // namespace calor::input
