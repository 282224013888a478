// Rank 0 lays the file out and claims its disk space; then all ranks fill in the fields, through parallel HDF5.
// So a full disk is met by one rank, outside any collective call. docs/formats.md describes the file.
#include <filesystem>
#include <limits>

#include "output/contents.hpp"
#include "output/hdf5_file.hpp"
#include "output/words.hpp"

namespace calor {
namespace {

/// Calls `work` with a number of the field's type.
template <class Work>
void with_type(const OutputField& field, Work work)
{
  if (field.type == OutputField::Type::real) work(0.0);
  else if (field.type == OutputField::Type::single) work(0.0F);
  else work(0);
}

void write_with_units(Hdf5File& file, const std::string& path, const std::vector<double>& values,
                      const std::string& units, const Shape& shape = {})
{
  file.write(path, values, shape);
  file.set_attribute(path, "units", units);
}

void write_description(Hdf5File& file, const Contents& contents)
{
  const auto describe = [&](const char* key, const std::string& words) { file.set_attribute("/", key, words); };
  file.set_attribute("/", "format_version", format_version);
  describe("calor_version", CALOR_VERSION);
  describe("kind", contents.result ? "result" : "checkpoint");
  describe("options", contents.problem.options);
  describe("analysis", name_of(contents.problem.analysis));
  describe("coordinates", name_of(contents.grid.coordinates()));
  describe("lattice", name_of(contents.grid.lattice()));
  describe("temperature_unit", temperature_unit(contents.problem));
  if (contents.result) describe("summary", contents.summary);
  std::vector<int> periodic;
  for (int axis = 0; axis < contents.grid.dimension(); ++axis) {
    periodic.push_back(contents.grid.axis(axis).periodic);
    write_with_units(file, axis_names[axis], contents.grid.axis(axis).coordinates, "m");
  }
  file.set_attribute("/", "periodic", periodic, {periodic.size()});
  file.set_attribute("/", "voxels", int(contents.problem.grid.voxels));
}

void write_voxels(Hdf5File& file, const Grid& grid)
{
  std::vector<double> size;
  for (int axis = 0; axis < 3; ++axis) {
    size.push_back(grid.axis(axis < grid.dimension() ? axis : 0).widths[0]);
    write_with_units(file, text("/views/", axis_names[axis]), shown_coordinates(grid, axis), "m");
  }
  file.set_attribute("/", "voxel_size", size, {size.size()});
}

void write_regions(Hdf5File& file, const std::vector<Region>& regions)
{
  constexpr double none = std::numeric_limits<double>::quiet_NaN();
  std::vector<std::string> names;
  std::vector<int> voids;
  std::vector<double> boxes;
  for (const Region& region : regions) {
    names.push_back(region.name);
    voids.push_back(region.is_void);
    for (const Interval& side : region.box.value_or(Bounds{{{none, none}, {none, none}, {none, none}}}))
      boxes.insert(boxes.end(), {side.low, side.high});
  }
  file.write("/regions/name", names);
  file.write("/regions/void", voids);
  write_with_units(file, "/regions/box", boxes, "m", {regions.size(), 3, 2});
}

void write_probes(Hdf5File& file, const std::vector<Probe>& probes)
{
  std::vector<std::string> names;
  std::vector<double> positions;
  for (const Probe& probe : probes) {
    names.push_back(probe.name);
    positions.insert(positions.end(), probe.position.begin(), probe.position.end());
  }
  file.write("/probes/name", names);
  write_with_units(file, "/probes/position", positions, "m", {probes.size(), 3});
}

void write_named(Hdf5File& file, const std::string& names_path, const std::string& values_path,
                 const Named<double>& all)
{
  std::vector<std::string> names;
  std::vector<double> values;
  for (const auto& [name, value] : all) {
    names.push_back(name);
    values.push_back(value);
  }
  file.write(names_path, names);
  file.write(values_path, values);
}

void write_bookmark(Hdf5File& file, const Bookmark& bookmark)
{
  file.set_attribute("/", "time", bookmark.clock.time);
  file.set_attribute("/", "steps", bookmark.clock.steps);
  write_named(file, "/restart/carried_name", "/restart/carried_value", bookmark.clock.carried);
  file.write("/restart/series_time", bookmark.series.times);
  file.write("/restart/series_checksum", bookmark.series.checksums);
  file.set_attribute("/restart", "iterations", bookmark.clock.iterations);
  file.set_attribute("/restart", "series_file", bookmark.series.file);
  file.set_attribute("/restart", "history_file", bookmark.history.file);
  file.set_attribute("/restart", "history_bytes", bookmark.history.bytes);
  file.set_attribute("/restart", "history_checksum", bookmark.history.checksum);
}

void write_small_data(Hdf5File& file, const Contents& contents, const Named<double>& nodes)
{
  const Problem& problem = contents.problem;
  write_description(file, contents);
  if (problem.grid.voxels) write_voxels(file, contents.grid);
  if (!problem.regions.empty()) write_regions(file, problem.regions);
  if (!problem.probes.empty()) write_probes(file, problem.probes);
  if (!nodes.empty()) {
    write_named(file, "/nodes/name", "/nodes/temperature", nodes);
    file.set_attribute("/nodes/temperature", "units", std::string(temperature_unit(problem)));
  }
  if (contents.series)
    write_with_units(file, "/series/time", contents.series->mark().times, contents.bookmark ? "s" : "1");
  if (contents.modes()) write_with_units(file, "/modes/decay_rates", contents.result->decay_rates, "1/s");
  if (contents.bookmark) write_bookmark(file, *contents.bookmark);
}

/// An upper bound. Names and carried values take less than their share of the options and the summary.
std::int64_t file_bytes(const Contents& contents, const std::vector<OutputField>& fields)
{
  auto bytes = std::int64_t(40'000 + 8 * contents.problem.options.size() + contents.summary.size());
  if (contents.bookmark) bytes += 24 * std::int64_t(contents.bookmark->series.times.size());
  for (int axis = 0; axis < 3; ++axis) bytes += 16 * std::int64_t(contents.grid.axis(axis).nodes());
  for (const OutputField& field : fields)
    bytes += 3000 + (field.bytes() + 1000) * std::max<std::int64_t>(field.frames, 1);
  return bytes;
}

void lay_out(StagedFile& staged, const Contents& contents, const std::vector<OutputField>& fields,
             const Named<double>& nodes)
{
  staged.reserve(file_bytes(contents, fields));  // a trial: HDF5 empties the file again
  Hdf5File file(staged.partial(), staged.path(), Hdf5File::Access::create);
  write_small_data(file, contents, nodes);
  for (const OutputField& field : fields) {
    Shape shape = shape_of(field.layout);
    if (field.frames != only_frame) shape.insert(shape.begin(), field.frames);
    with_type(field, [&](auto number) { file.allocate<decltype(number)>(field.path, shape); });
    if (!field.units.empty()) file.set_attribute(field.path, "units", field.units);
    for (std::int64_t frame = 0; contents.result && frame < field.frames; ++frame)
      file.add_view(view_path(field.path, frame), field.path, frame, field.layout);
  }
  file.close();
  staged.reserve(std::int64_t(std::filesystem::file_size(staged.partial())));
}

void fill_in(Hdf5File& file, const std::string& path, const OutputField& field, std::int64_t frame)
{
  field.give(frame, [&](const Layout& slab, const void* values) {
    with_type(field, [&](auto number) {
      file.write_field(field.path, frame, slab, static_cast<const decltype(number)*>(values));
    });
    start_writeback(path);
  });
}

}  // namespace

void stage_hdf5(const std::string& path, const Contents& contents, StagedFiles& staged)
{
  const MPI_Comm comm = contents.grid.comm();
  const std::vector<OutputField> fields = fields_of(contents);
  const Named<double> nodes = contents.has_temperature() ? contents.state.nodes() : Named<double>();
  on_first_rank(comm, [&] { lay_out(staged.emplace_back(path), contents, fields, nodes); });
  Hdf5File file(partial_path(path), path, Hdf5File::Access::fill, comm);
  for (const OutputField& field : fields) {
    if (field.frames == only_frame) fill_in(file, path, field, only_frame);
    for (std::int64_t frame = 0; frame < field.frames; ++frame) fill_in(file, path, field, frame);
  }
  file.close();
  on_first_rank(comm, [&] { staged.back().close(); });
}

}  // namespace calor
