// -print_field. Ranks share only the samples that the picture shows.
#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>
#include <numeric>

#include "output/terminal.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr int most_numbered_columns = 9, most_numbered_rows = 24;
constexpr int most_columns = 72, most_rows = 28;
constexpr std::string_view shades = ".:-=+*#%@";
/// Of xterm's 256 colours, a run from dark blue through red to pale yellow that grows steadily lighter.
constexpr std::array colours{17, 18, 54, 55, 90, 126, 161, 162, 167, 203, 208, 209, 214, 220, 227, 229};

/// The nodes that the picture shows along x and y.
struct ShownNodes {
  std::array<std::vector<int>, 2> nodes;
  bool numbered = false;
};

/// From face to face.
std::vector<int> evenly_spaced(const Axis& axis, int count)
{
  std::vector<int> nodes{0};
  for (int n = 1; n < count; ++n)
    nodes.push_back(axis.nearest_node(axis.range().low + n * axis.length() / (count - 1)));
  return nodes;
}

ShownNodes choose_samples(const Grid& grid)
{
  const Axis &x = grid.axis(0), &y = grid.axis(1);
  if (x.nodes() <= most_numbered_columns && y.nodes() <= most_numbered_rows) {
    ShownNodes all{{std::vector<int>(x.nodes()), std::vector<int>(y.nodes())}, true};
    for (std::vector<int>& nodes : all.nodes) std::iota(nodes.begin(), nodes.end(), 0);
    return all;
  }
  const double rows_per_column = 0.5 * y.length() / x.length();  // a character is twice as tall as it is wide
  const double room = most_columns / (1 + grid.shear(y.coordinates.back()) / x.length());
  const double columns = std::clamp(most_rows / std::max(rows_per_column, 1e-9), std::min(16.0, room), room);
  const double rows = grid.dimension() == 1 ? 1 : std::clamp(columns * rows_per_column, 6.0, double(most_rows));
  return {{evenly_spaced(x, int(columns)), evenly_spaced(y, int(rows))}};
}

/// Row by row from the lowest y.
std::vector<double> gather(const Grid& grid, const ReadView& field, const ShownNodes& samples, int plane)
{
  std::vector<double> values;
  for (const int j : samples.nodes[1])
    for (const int i : samples.nodes[0]) {
      const Index node{grid.axis(0).wrap(i), grid.axis(1).wrap(j), plane};
      values.push_back(grid.owned().contains(node) ? field[grid.owned().offset(node)] : 0);
    }
  all_reduce(grid.comm(), std::span(values), MPI_SUM);
  return values;
}

/// Over the whole plane, since samples may miss its extremes.
Interval range_of(const Grid& grid, const ReadView& field, int plane)
{
  Interval range{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};
  grid.owned().overlap(grid.owned().with(2, plane, plane + 1)).for_each([&](const Index& node) {
    const double value = field[grid.owned().offset(node)];
    if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  });
  return {all_min(grid.comm(), range.low), all_max(grid.comm(), range.high)};
}

struct Palette {
  Interval range;
  bool coloured;

  [[nodiscard]] int levels() const { return int(coloured ? colours.size() : shades.size()); }
  [[nodiscard]] int level(double value) const
  {
    if (range.high <= range.low) return 0;
    return std::min(int((value - range.low) / (range.high - range.low) * levels()), levels() - 1);
  }
  /// Enough to show the differences, whatever their offset.
  [[nodiscard]] int digits() const
  {
    if (range.high <= range.low) return 6;
    const double hidden = std::log10(std::max(-range.low, range.high) / (range.high - range.low));
    return 4 + std::clamp(int(hidden), 0, 5);
  }
  [[nodiscard]] std::string number(double value) const { return text(std::setprecision(digits()), value + 0.0); }
  [[nodiscard]] std::string paint(int level, const std::string& label = "") const
  {
    if (!coloured) return label.empty() ? std::string(1, shades[level]) : label;
    return text("\033[48;5;", colours[level], level < levels() / 2 ? ";97m" : ";30m", label.empty() ? " " : label,
                "\033[0m");
  }
  /// A shade if `width` is 1, and else a number.
  [[nodiscard]] std::string cell(double value, int width = 1) const
  {
    if (!std::isfinite(value)) return std::string(width, ' ');
    return paint(level(value), width > 1 ? text(std::setw(width), number(value)) : "");
  }
  [[nodiscard]] std::string scale(bool numbered) const
  {
    if (range.high < range.low) return "no solid in this plane\n";
    if (numbered && !coloured) return text("from ", number(range.low), " to ", number(range.high), "\n");
    std::string bar;
    for (int level = 0; level < levels(); ++level) bar += paint(level) + paint(level);
    return text(number(range.low), " ", bar, " ", number(range.high), "\n");
  }
};

std::string plan_view(const Grid& grid, const ShownNodes& samples, const std::vector<double>& values,
                      const Palette& palette)
{
  const std::size_t columns = samples.nodes[0].size();
  int cell_width = 1;
  if (samples.numbered)
    for (const double value : values) cell_width = std::max({cell_width, 8, 1 + int(palette.number(value).size())});
  const double width = double((columns - 1) * cell_width);
  std::string rows;
  for (std::size_t row = samples.nodes[1].size(); row-- > 0;) {
    const double shear = grid.shear(grid.axis(1).coordinates[samples.nodes[1][row]]);
    rows.append(std::lround(shear / grid.axis(0).length() * width), ' ');
    for (std::size_t column = 0; column < columns; ++column)
      rows += palette.cell(values[row * columns + column], cell_width);
    rows += "\n";
  }
  return rows;
}

/// A 1D field as columns, each as high as its shade is light.
std::string profile(const std::vector<double>& values, const Palette& palette)
{
  std::string rows;
  for (int level = palette.levels(); level-- > 0;) {
    for (const double value : values)
      rows += std::isfinite(value) && palette.level(value) >= level ? palette.cell(value) : " ";
    rows += "\n";
  }
  return rows;
}

}  // namespace

std::string draw_field(const Grid& grid, Vec field, const std::string& title, bool coloured)
{
  const ReadView view(field);
  const ShownNodes samples = choose_samples(grid);
  const Axis& z = grid.axis(2);
  const int plane = z.nearest_node(z.range().low + z.length() / 2);
  const std::vector<double> values = gather(grid, view, samples, plane);
  const Palette palette{range_of(grid, view, plane), coloured};
  const bool as_profile = grid.dimension() == 1 && !samples.numbered;
  return text(title, grid.dimension() == 3 ? text(", at z = ", z.coordinates[plane]) : "", "\n",
              as_profile ? profile(values, palette) : plan_view(grid, samples, values, palette),
              palette.scale(samples.numbered));
}

}  // namespace calor
