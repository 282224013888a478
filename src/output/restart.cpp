#include "output/restart.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>

#include "output/hdf5_file.hpp"
#include "output/words.hpp"

namespace calor {
namespace {

std::string describe(const Shape& shape)
{
  std::string sizes;
  for (auto size = shape.rbegin(); size != shape.rend(); ++size) sizes += text(sizes.empty() ? "" : " x ", *size);
  return sizes;
}

void check_kind(const Hdf5File& file, const std::string& name)
{
  if (!file.has_attribute("/", "format_version")) throw bad_input(name, " is not a result or checkpoint of calor");
  if (const int version = file.attribute<int>("/", "format_version").front(); version > format_version)
    throw bad_input(name, " has format version ", version, ", and this calor reads up to version ", format_version);
  if (!file.has("/temperature")) throw bad_input(name, " holds no temperature to start from");
}

void check_settings(const Hdf5File& file, const std::string& name, const Problem& problem, const Grid& grid)
{
  if (const Shape shape = file.shape("/temperature"); std::ssize(shape) != grid.dimension())
    throw bad_input(name, " does not fit the grid: it has ", describe(shape), " nodes, and the case is ",
                    grid.dimension(), "D");
  const auto check_same = [&](const char* key, const char* value) {
    if (const std::string saved = file.attribute<std::string>("/", key).front(); saved != value)
      throw bad_input(name, " does not fit the case: it has -", key, " ", saved, ", not ", value);
  };
  check_same("coordinates", name_of(grid.coordinates()));
  check_same("lattice", name_of(grid.lattice()));
  check_same("temperature_unit", temperature_unit(problem));
}

Axis read_axis(const Hdf5File& file, const std::string& name, int axis)
{
  const Shape shape = file.shape("/temperature");
  const std::vector<int> periodic = file.attribute<int>("/", "periodic");
  Axis line;
  line.coordinates = file.read<double>(axis_names[axis]);
  line.voxels = file.has_attribute("/", "voxels") && file.attribute<int>("/", "voxels").front();
  for (int node = 1; node < line.nodes(); ++node)
    line.widths.push_back(line.coordinates[node] - line.coordinates[node - 1]);
  if (line.coordinates.size() != shape[shape.size() - 1 - axis] || periodic.size() != shape.size() ||
      line.widths.empty() || !std::ranges::all_of(line.widths, [](double width) { return width > 0; }))
    throw bad_input(name, " is damaged: its coordinates do not match its temperature");
  if (line.voxels) line.widths.push_back(line.widths.back());
  line.periodic = periodic[axis];
  return line;
}

/// Returns whether the nodes are the same. The box around an STL part depends on the spacing, so it may differ.
bool check_axis(const Axis& theirs, const std::string& name, const Problem& problem, const Grid& grid, int axis)
{
  const Axis& ours = grid.axis(axis);
  const auto same = [&](double one, double other) { return std::abs(one - other) <= 1e-9 * ours.length(); };
  if (theirs.periodic != ours.periodic)
    throw bad_input(name, " does not fit the grid: only one of them is periodic along ", axis_names[axis]);
  const bool may_differ = !ours.periodic && std::ranges::any_of(problem.regions, [](const Region& region) {
    return region.triangles != nullptr;
  });
  const Interval saved = theirs.range(), wanted = ours.range();
  if (!may_differ && !(same(saved.low, wanted.low) && same(saved.high, wanted.high)))
    throw bad_input(name, " does not fit the domain: along ", axis_names[axis], " it reaches from ",
                    exact_digits(saved.low), " to ", exact_digits(saved.high), ", not from ", exact_digits(wanted.low),
                    " to ", exact_digits(wanted.high));
  return std::ranges::equal(theirs.coordinates, ours.coordinates, same);
}

/// The coordinate of a node, which may lie beyond the seam of a periodic axis.
double unwrapped_place(const Axis& line, int node)
{
  return line.coordinates[line.wrap(node)] +
         (node == line.wrap(node) ? 0 : line.length() * (node - line.wrap(node)) / line.cells());
}

/// Adds the saved nodes from the last below `range` to the first above it, and returns the number of the first.
int cover(const Axis& line, const Interval& range, std::vector<double>& nodes, std::vector<double>& edges)
{
  const int turn = line.periodic ? line.cells() : 0,
            last = line.nodes() - 1 + turn - int(line.periodic && !line.voxels);
  int first = -turn;
  while (first < last && unwrapped_place(line, first + 1) < range.low) ++first;
  const auto edge_below = [&](int node) {
    if (!line.periodic && (node == 0 || node == line.nodes())) return node == 0 ? line.range().low : line.range().high;
    return (unwrapped_place(line, node - 1) + unwrapped_place(line, node)) / 2;
  };
  edges.push_back(edge_below(first));
  for (int node = first; node <= last && (nodes.empty() || nodes.back() <= range.high); ++node) {
    nodes.push_back(unwrapped_place(line, node));
    edges.push_back(edge_below(node + 1));
  }
  return first;
}

SavedField read_block(const Hdf5File& file, const std::array<Axis, 3>& axes, const Grid& grid)
{
  SavedField field;
  field.size = describe(file.shape("/temperature")) + (axes[0].voxels ? " voxels" : " nodes");
  Layout layout{grid.dimension(), {}, {}, {}};
  Box distinct, turns;
  for (int axis = 0; axis < 3; ++axis) {
    const Axis &theirs = axes[axis], &ours = grid.axis(axis);
    const auto beside = [&](int node) {
      return ours.periodic || (node >= 0 && node < ours.nodes()) ? unwrapped_place(ours, node)
             : node < 0                                          ? ours.range().low
                                                                 : ours.range().high;
    };
    const int first = cover(theirs, {beside(grid.owned().low[axis] - 1), beside(grid.owned().high[axis])},
                            field.nodes[axis], field.edges[axis]);
    layout.local = layout.local.with(axis, first, first + int(field.nodes[axis].size()));
    layout.whole.high[axis] = theirs.nodes();
    distinct.high[axis] = theirs.unknowns();
    turns = turns.with(axis, -int(theirs.periodic), 1 + int(theirs.periodic));
  }
  turns.for_each([&](const Index& turn) {
    const Index shift{turn[0] * distinct.high[0], turn[1] * distinct.high[1], turn[2] * distinct.high[2]};
    layout.pieces.push_back({layout.local.overlap(distinct.shifted(shift)), -shift});
  });
  field.values.resize(layout.local.size());
  file.read_field("/temperature", only_frame, layout, field.values.data());
  return field;
}

void read_temperature(const Hdf5File& file, const std::string& name, const Problem& problem, const Grid& grid,
                      SavedRun& saved)
{
  std::array<Axis, 3> axes;
  bool same_nodes = true;
  for (int axis = 0; axis < grid.dimension(); ++axis) {
    axes[axis] = read_axis(file, name, axis);
    same_nodes = check_axis(axes[axis], name, problem, grid, axis) && same_nodes;
  }
  if (same_nodes)
    file.read_field("/temperature", only_frame, node_layout(grid), WriteView(saved.restart.temperature).data());
  else saved.other_grid = read_block(file, axes, grid);
}

Named<double> read_nodes(const Hdf5File& file, const std::string& name)
{
  const auto names = file.read<std::string>("/nodes/name");
  const auto values = file.read<double>("/nodes/temperature");
  if (names.size() != values.size() || !std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
    throw bad_input(name, " is damaged: its /nodes group does not add up");
  Named<double> nodes;
  for (std::size_t n = 0; n < names.size(); ++n) nodes.emplace_back(names[n], values[n]);
  return nodes;
}

void read_bookmark(const Hdf5File& file, const std::string& name, SavedRun& saved)
{
  Clock& clock = saved.restart.clock.emplace();
  clock.time = file.attribute<double>("/", "time").front();
  clock.steps = file.attribute<std::int64_t>("/", "steps").front();
  clock.iterations = file.attribute<std::int64_t>("/restart", "iterations").front();
  saved.series = {file.attribute<std::string>("/restart", "series_file").front(),
                  file.read<double>("/restart/series_time"), file.read<std::uint64_t>("/restart/series_checksum")};
  saved.history = {file.attribute<std::string>("/restart", "history_file").front(),
                   file.attribute<std::int64_t>("/restart", "history_bytes").front(),
                   file.attribute<std::uint64_t>("/restart", "history_checksum").front()};
  const auto names = file.read<std::string>("/restart/carried_name");
  const auto values = file.read<double>("/restart/carried_value");
  if (names.size() != values.size() || saved.series.times.size() != saved.series.checksums.size() ||
      !std::isfinite(clock.time) || clock.steps < 0 || saved.history.bytes < 0)
    throw bad_input(name, " is damaged: its /restart group does not add up");
  for (std::size_t n = 0; n < names.size(); ++n) clock.carried.emplace_back(names[n], values[n]);
}

}  // namespace

SavedRun read_saved_run(const std::string& path, const Problem& problem, const Grid& grid)
{
  const std::string name = "-restart: " + path;
  SavedRun saved;
  saved.restart.temperature = grid.create_vector();
  // Each rank opens the file for itself, so that a damaged one cannot strand the others inside HDF5.
  collectively(grid.comm(), [&] {
    if (access(path.c_str(), R_OK) != 0) throw bad_input("-restart: cannot read ", path, ": ", std::strerror(errno));
    const Hdf5File file(path, name, Hdf5File::Access::read);
    check_kind(file, name);
    check_settings(file, name, problem, grid);
    read_temperature(file, name, problem, grid, saved);
    if (file.has("/nodes")) saved.restart.nodes = read_nodes(file, name);
    if (file.has("/restart")) read_bookmark(file, name, saved);
  });
  if (saved.other_grid) std::ranges::fill(WriteView(saved.restart.temperature), NAN);
  if (saved.other_grid && !saved.series.times.empty()) {
    if (!problem.output.output.empty())
      warn(grid.comm(), text("the ", saved.series.times.size(), " states that came before ", path,
                             " are on another grid, so the series begins anew"));
    saved.series = {};
  }
  return saved;
}

}  // namespace calor
