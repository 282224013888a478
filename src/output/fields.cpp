// The arrays of a result, for every writer.
#include <algorithm>

#include "formula/map.hpp"
#include "output/contents.hpp"
#include "output/words.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

using Sink = OutputField::Sink;

/// Hands `sink` a rank's values a slab at a time, so that the disk can start on one while the next is made.
/// `values(slab, first)` gives those of a slab that starts at the rank's index number `first`.
template <class Values>
void in_slabs(const Grid& grid, const Layout& layout, const Sink& sink, Values values)
{
  constexpr std::int64_t slab_values = 1 << 20;
  const std::int64_t count = 1 + layout.whole.size() * layout.components / size_of(grid.comm()) / slab_values;
  std::ptrdiff_t first = 0;
  for (std::int64_t n = 0; n < count; ++n) {
    const Layout slab = layout.slab(n, count);
    sink(slab, values(slab.local, first));
    first += slab.local.size();
  }
}

template <class Value>
void give_array(const Grid& grid, const Layout& layout, const Sink& sink, const Value* values)
{
  in_slabs(grid, layout, sink, [&](const Box&, std::ptrdiff_t first) { return values + first; });
}

/// `make(frame)` is called only when the field is written, so that one at a time is in memory.
template <class Make>
OutputField node_field(const Grid& grid, const char* path, const char* units, Make make,
                       std::int64_t frames = only_frame)
{
  const auto give = [&grid, make](std::int64_t frame, const Sink& sink) {
    const auto vector = make(frame);
    give_array(grid, node_layout(grid), sink, ReadView(vector).data());
  };
  return {.path = path, .units = units, .layout = node_layout(grid), .give = give, .frames = frames};
}

OutputField heat_flux_field(const Grid& grid, const State& state)
{
  const auto give = [&](std::int64_t, const Sink& sink) {
    std::array<Handle<Vec>, 3> components;
    for (int axis = 0; axis < grid.dimension(); ++axis) components[axis] = state.heat_flux(axis);
    std::vector<double> vectors;
    in_slabs(grid, node_layout(grid, 3), sink, [&](const Box& slab, std::ptrdiff_t first) {
      const std::ptrdiff_t nodes = slab.size();
      vectors.resize(3 * nodes);
      for (int axis = 0; axis < grid.dimension(); ++axis) {
        const ReadView values(components[axis]);
        for (std::ptrdiff_t node = 0; node < nodes; ++node) vectors[3 * node + axis] = values[first + node];
      }
      return vectors.data();
    });
  };
  return {.path = "/heat_flux", .units = "W/m^2", .layout = node_layout(grid, 3), .give = give};
}

/// The repeated node of a periodic axis has a place of its own, which the owner of the node before it writes.
OutputField points_field(const Grid& grid)
{
  Layout layout = node_layout(grid, 3);
  for (int axis = 0; axis < 3; ++axis)
    if (layout.local.high[axis] == grid.axis(axis).unknowns()) layout.local.high[axis] = grid.axis(axis).nodes();
  layout.pieces = {{layout.local, {}}};
  const auto give = [&grid, layout](std::int64_t, const Sink& sink) {
    std::vector<double> points;
    in_slabs(grid, layout, sink, [&](const Box& slab, std::ptrdiff_t) {
      points.clear();
      slab.for_each([&](const Index& node) {
        const double y = grid.axis(1).coordinates[node[1]];
        points.insert(points.end(), {grid.axis(0).coordinates[node[0]] + grid.shear(y), y, 0});
      });
      return points.data();
    });
  };
  return {.path = "/points", .units = "m", .layout = layout, .give = give};
}

OutputField region_field(const Grid& grid, const State& state)
{
  const auto give = [&](std::int64_t, const Sink& sink) {
    give_array(grid, cell_layout(grid), sink, state.cell_regions().data());
  };
  return {"/region", "", cell_layout(grid), give, true, OutputField::Type::integer};
}

OutputField phase_field(const Grid& grid, const Map& map)
{
  const auto give = [&](std::int64_t, const Sink& sink) {
    std::vector<float> phases;
    in_slabs(grid, cell_layout(grid), sink, [&](const Box& slab, std::ptrdiff_t) {
      std::vector<double> row(slab.extent(0));
      phases.clear();
      slab.for_rows([&](int j, int k) {
        const Position first = grid.position({slab.low[0], j, k});
        map.evaluate({{{&grid.axis(0).coordinates[slab.low[0]]}, {nullptr, first[1]}, {nullptr, first[2]}}}, row.size(),
                     row.data());
        phases.insert(phases.end(), row.begin(), row.end());
      });
      return phases.data();
    });
  };
  return {"/phase", "", cell_layout(grid), give, true, OutputField::Type::single};
}

OutputField further_field(const Grid& grid, const ResultField& field)
{
  const Layout layout = field.on_cells ? cell_layout(grid) : node_layout(grid);
  assert(std::ssize(field.values) == layout.local.size());
  const auto give = [&, layout](std::int64_t, const Sink& sink) {
    give_array(grid, layout, sink, field.values.data());
  };
  return {field.path, field.unit, layout, give, field.on_cells};
}

}  // namespace

std::string OutputField::name(std::int64_t frame) const
{
  if (path == series_path) return "temperature";
  if (frames != only_frame) return text("mode_", frame + 1);
  std::string dotted = path.substr(1);
  std::ranges::replace(dotted, '/', '.');
  return dotted;
}

bool Contents::has_points() const
{
  return result && grid.dimension() < 3 && !problem.grid.voxels &&
         (grid.lattice() == Lattice::triangular || !problem.regions.empty() ||
          std::ranges::any_of(result->fields, &ResultField::on_cells));
}

std::vector<OutputField> fields_of(const Contents& contents)
{
  const Grid& grid = contents.grid;
  const State& state = contents.state;
  const Problem& problem = contents.problem;
  const Result* const result = contents.result;
  const char* const degrees = temperature_unit(problem);
  const bool has_temperature = contents.has_temperature();

  std::vector<OutputField> fields;
  if (has_temperature)
    fields.push_back(node_field(grid, "/temperature", degrees, [&](auto) { return state.temperature(); }));
  if (Series* const series = contents.series)
    fields.push_back(node_field(
        grid, series_path, degrees, [series](auto n) { return series->state(n); }, series->size()));
  if (!result) return fields;

  if (has_temperature && problem.exact)
    fields.push_back(node_field(grid, "/exact", degrees, [&](auto) { return state.exact(); }));
  if (has_temperature) fields.push_back(heat_flux_field(grid, state));
  if (contents.has_points()) fields.push_back(points_field(grid));
  if (contents.modes())
    fields.push_back(node_field(
        grid, "/modes/shapes", "1", [result](auto n) { return Vec(result->mode_shapes[n]); }, contents.modes()));
  fields.push_back(region_field(grid, state));
  if (problem.grid.voxels && !problem.maps.empty()) fields.push_back(phase_field(grid, *problem.maps.front()));
  for (const ResultField& field : result->fields) fields.push_back(further_field(grid, field));
  return fields;
}

std::vector<Shown> shown_fields(const std::vector<OutputField>& fields, std::int64_t state)
{
  std::vector<Shown> shown;
  for (const OutputField& field : fields) {
    if (field.path == "/points") continue;
    if (field.path == series_path) {
      if (state != only_frame) shown.push_back({&field, state});
    } else if (state == only_frame || field.on_cells) {
      if (field.frames == only_frame) shown.push_back({&field, only_frame});
      for (std::int64_t frame = 0; frame < field.frames; ++frame) shown.push_back({&field, frame});
    }
  }
  return shown;
}

std::vector<double> shown_coordinates(const Grid& grid, int axis)
{
  const Axis& line = grid.axis(axis);
  if (!grid.axis(0).voxels) return line.coordinates;
  if (axis >= grid.dimension()) return {0, grid.axis(0).widths[0]};
  std::vector<double> edges(line.cells() + 1);
  for (int cell = 0; cell <= line.cells(); ++cell) edges[cell] = line.edge(cell);
  return edges;
}

}  // namespace calor
