// The grid and its domain.
#include <algorithm>
#include <numbers>

#include "input/options/read.hpp"

namespace calor::input {
namespace {

constexpr std::string_view axis_names = "xyz";
constexpr double row_height = std::numbers::sqrt3 / 2;  ///< of the triangular lattice, in spacings

void read_nodes(Options& options, GridSettings& grid)
{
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
  refuse_both(given, options.any_of("grid_", {"spacing", "lines_x"}), "a fitted grid is refined by halving");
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

/// Without -grid, the domain or else a shape shows the dimension.
int dimension_of_shapes(Options& options)
{
  const Setting* box = options.given("domain");
  for (const Setting& setting : options.settings()) {
    if (setting.is("region_NAME_stl") && !options.given("domain")) return 3;
    if (setting.is("region_NAME_box") && !box) box = &setting;
  }
  if (!box) throw options.given("grid_spacing")->fault("needs -domain, which gives the dimension");
  const std::size_t ends = options.numbers(box->name).size();
  if (ends % 2 || ends > 6)
    refuse(box, "needs 2, 4 or 6 numbers, but has ", ends, " (write decimals with a point, not a comma)");
  return int(ends / 2);
}

/// One length for all axes, or one for each.
std::array<double, 3> read_lengths(Options& options, std::string_view name, int dimension)
{
  std::vector<double> lengths = options.numbers(name);
  if (lengths.size() > 1) check_count(*options.given(name), lengths.size(), 1, dimension);
  lengths.resize(3, lengths.front());
  return {lengths[0], lengths[1], lengths[2]};
}

void read_spacing(Options& options, GridSettings& grid)
{
  grid.dimension = dimension_of_shapes(options);
  const std::array<double, 3> widest = read_lengths(options, "grid_spacing", grid.dimension);
  grid.spacing = widest;
  grid.spacing_min = options.real("grid_spacing_min");
  grid.growth = options.real("grid_growth").value();
  if (!grid.spacing_min) refuse(options.given("grid_growth"), "needs -grid_spacing_min");
  else if (grid.spacing_min > std::ranges::max(widest))
    refuse(options.given("grid_spacing_min"), "is above ", options.given("grid_spacing")->label());
}

void read_lines(Options& options, GridSettings& grid)
{
  for (int axis = 0; axis < 3; ++axis) {
    const Setting* setting = options.given(text("grid_lines_", axis_names[axis]));
    if (!setting) continue;
    if (axis != grid.dimension++) throw setting->fault("needs -grid_lines_", axis_names[grid.dimension - 1]);
    const std::vector<double>& lines = grid.lines[axis] = options.numbers(setting->name);
    if (lines.size() < 2) throw setting->fault("needs at least 2 numbers");
    const auto is_too_close = [](double a, double b) { return b - a <= std::max(1e-50, 1e-13 * std::abs(a)); };
    if (const auto fall = std::ranges::adjacent_find(lines, is_too_close); fall != lines.end())
      throw setting->fault("must rise, but ", to_text(fall[1]), " follows ", to_text(fall[0]));
    grid.nodes[axis] = std::ssize(lines);
    grid.domain[axis] = {lines.front(), lines.back()};
  }
}

void read_voxels(Options& options, GridSettings& grid)
{
  const Setting* voxels = options.given("voxels");
  refuse_unless_plain(options, grid, voxels, "voxels are Cartesian boxes");
  refuse_both(options.given("domain"), voxels, "-voxel_size sets the domain");
  refuse_both(options.any_of("da_refine_", {"x", "y", "z"}), voxels, "each voxel is one unknown");
  if (grid.refinements > 0) refuse_both(options.given("da_refine"), voxels, "each voxel is one unknown");
  grid.voxels = true;
  grid.nodes = options.store().raster(options.scope().map_named_by(*voxels)).pixels;
  if (grid.nodes[0] == 1 && grid.nodes[2] == 1) std::swap(grid.nodes[0], grid.nodes[1]);  // a column is laid along x
  grid.dimension = grid.nodes[2] > 1 ? 3 : grid.nodes[1] > 1 ? 2 : 1;
  const std::array<double, 3> size = read_lengths(options, "voxel_size", grid.dimension);
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (grid.nodes[axis] < 2) throw voxels->fault("needs at least 2 voxels along ", axis_names[axis]);
    if (size[axis] < 1e-50 || size[axis] > 1e40)
      refuse(options.given("voxel_size"), "is too large or too small for double precision");
    grid.domain[axis] = {0, size[axis] * double(grid.nodes[axis])};
  }
}

void check_one_kind(const Options& options)
{
  const Setting* kind = nullptr;
  for (const Setting* other :
       {options.any_of("", {"grid", "da_grid_x", "da_grid_y", "da_grid_z"}), options.given("grid_spacing"),
        options.any_of("grid_lines_", {"x", "y", "z"}), options.given("voxels")}) {
    refuse_both(other, kind, "each sets the grid");
    if (other) kind = other;
  }
  if (!options.given("voxels")) refuse(options.given("voxel_size"), "needs -voxels");
  if (!options.given("grid_spacing")) refuse(options.any_of("grid_", {"spacing_min", "growth"}), "needs -grid_spacing");
}

/// The height follows from the spacing along x.
void fit_parallelogram(Options& options, GridSettings& grid, std::vector<double>& ends)
{
  const Setting* lattice = options.given("lattice");
  refuse_both(lattice, options.any_of("grid_", {"spacing", "lines_x"}), "the triangular lattice is uniform");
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
  const bool has_lines = !grid.lines[0].empty();
  if (domain) check_count(*domain, ends.size(), 2, grid.dimension);
  if (domain && has_lines && to_bounds(ends) != grid.domain)
    refuse_both(domain, options.given("grid_lines_x"), "the lines end elsewhere");
  if (has_lines) return;
  if (ends.empty())
    for (int axis = 0; axis < grid.dimension; ++axis) ends.insert(ends.end(), {0, 1});
  grid.domain = (domain ? std::nullopt : domain_around_parts(options, grid)).value_or(to_bounds(ends));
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
  grid.periodic = read_axes(periodic, grid.dimension);
  for (int axis = 0; axis < grid.dimension; ++axis)
    if (grid.periodic[axis] && !grid.spacing && !grid.voxels && grid.refinements == 0 && grid.nodes[axis] < 3)
      refuse(periodic, "needs at least 3 nodes along ", axis_names[axis]);
}

void check_coordinates(const Options& options, const GridSettings& grid)
{
  if (grid.coordinates == Coordinates::cartesian) return;
  const Setting* coordinates = options.given("coordinates");
  if (grid.coordinates == Coordinates::spherical && grid.dimension > 1)
    refuse(coordinates, "spherical needs a 1D grid");
  if (grid.dimension > 2) refuse(coordinates, "cylindrical needs a 1D or 2D grid");
  if (grid.domain[0].low < 0)
    refuse(options.any_of("", {"domain", "grid_lines_x"}), "starts at a negative radius: x is r with ",
           coordinates->label());
  if (grid.periodic[0]) refuse_both(options.given("periodic"), coordinates, "x is the radius, which is not periodic");
}

}  // namespace

GridSettings read_grid(Options& options)
{
  GridSettings grid;
  grid.coordinates = Coordinates(options.choice("coordinates").value());
  grid.lattice = Lattice(options.choice("lattice").value());
  grid.refinements = int(options.integer("da_refine").value());
  check_one_kind(options);
  if (options.given("voxels")) read_voxels(options, grid);
  else if (options.given("grid_spacing")) read_spacing(options, grid);
  else if (options.any_of("grid_lines_", {"x", "y", "z"})) read_lines(options, grid);
  else read_nodes(options, grid);
  apply_refinement_ratios(options, grid);
  if (!grid.voxels) read_domain(options, grid);
  read_periodic(options, grid);
  check_coordinates(options, grid);
  return grid;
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

std::array<bool, 3> read_axes(const Setting* setting, int dimension)
{
  std::array<bool, 3> listed{};
  if (!setting) return listed;
  for (const std::string& item : items_of(*setting, lower(tidy(setting->value))))
    for (const char name : item) {
      if (name == ' ') continue;
      const std::size_t axis = axis_names.find(name);
      if (axis == axis_names.npos) throw setting->fault("takes the axes x, y and z, not ", excerpt(item));
      if (int(axis) >= dimension) throw setting->fault("names ", name, ", but the grid is ", dimension, "D");
      listed[axis] = true;
    }
  return listed;
}

void refuse_unless_plain(const Options& options, const GridSettings& grid, const Setting* setting, std::string_view why)
{
  if (grid.coordinates != Coordinates::cartesian) refuse_both(setting, options.given("coordinates"), why);
  if (grid.lattice != Lattice::square) refuse_both(setting, options.given("lattice"), why);
}

}  // namespace calor::input
