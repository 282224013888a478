// A VTK rectilinear grid with raw appended data. Rank 0 writes the XML, the coordinates and each array's length;
// all ranks write the fields between them.
#include <bit>
#include <iomanip>
#include <span>

#include "output/contents.hpp"
#include "output/words.hpp"

namespace calor {
namespace {

constexpr std::int64_t length_bytes = sizeof(std::uint64_t);
constexpr std::string_view ending = "\n</AppendedData>\n</VTKFile>\n";

std::string opening(const char* type)
{
  return text("<?xml version=\"1.0\"?>\n<VTKFile type=\"", type, R"(" version="1.0" header_type="UInt64" byte_order=")",
              std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian", "\">\n");
}

/// The XML up to the appended data, which hold the coordinates and then the arrays.
std::string header(const Grid& grid, const std::vector<Shown>& arrays)
{
  std::int64_t offset = 0;
  const auto describe = [&](const std::string& name, OutputField::Type type, int components, std::int64_t bytes) {
    return text("  <DataArray Name=\"", xml_escaped(name), "\" type=\"",
                std::array{"Float64", "Float32", "Int32"}[int(type)], "\" NumberOfComponents=\"", components,
                R"(" format="appended" offset=")", std::exchange(offset, offset + length_bytes + bytes), "\"/>\n");
  };
  std::string extent, coordinates;
  for (int axis = 0; axis < 3; ++axis) {
    const std::int64_t points = std::ssize(shown_coordinates(grid, axis));
    extent += text(axis ? " " : "", "0 ", points - 1);
    coordinates += describe(axis_names[axis], OutputField::Type::real, 1, 8 * points);
  }
  std::string points, cells;
  for (const auto& [field, frame] : arrays) {
    std::string& group = field->on_cells || grid.axis(0).voxels ? cells : points;
    if (group.empty()) group = field == arrays.front().field ? " Scalars=\"" + field->name(frame) + "\">\n" : ">\n";
    group += describe(field->name(frame), field->type, field->layout.components, field->bytes());
  }
  return text(opening("RectilinearGrid"), "<RectilinearGrid WholeExtent=\"", extent, "\">\n<Piece Extent=\"", extent,
              "\">\n<Coordinates>\n", coordinates, "</Coordinates>\n<PointData", points.empty() ? ">\n" : points,
              "</PointData>\n<CellData", cells, "</CellData>\n</Piece>\n</RectilinearGrid>\n",
              "<AppendedData encoding=\"raw\">\n_");
}

std::string length_field(std::uint64_t bytes) { return {reinterpret_cast<const char*>(&bytes), length_bytes}; }

void stage_grid(const std::string& path, const Grid& grid, const std::vector<Shown>& arrays, StagedFiles& staged)
{
  std::string start = header(grid, arrays);
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<double> coordinates = shown_coordinates(grid, axis);
    const auto bytes = std::as_bytes(std::span(coordinates));
    start.append(length_field(bytes.size())).append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  }
  std::vector<std::int64_t> offsets{std::ssize(start)};  // of each array's length, and then of the ending
  for (const Shown& array : arrays) offsets.push_back(offsets.back() + length_bytes + array.field->bytes());
  on_first_rank(grid.comm(), [&] {
    StagedFile& file = staged.emplace_back(path);
    file.reserve(offsets.back() + std::int64_t(ending.size()));
    file.write_at(0, start);
    for (std::size_t n = 0; n < arrays.size(); ++n) file.write_at(offsets[n], length_field(arrays[n].field->bytes()));
    file.write_at(offsets.back(), ending);
    file.close();
  });
  RawFile file(grid.comm(), partial_path(path), path, MPI_MODE_RDWR);
  for (std::size_t n = 0; n < arrays.size(); ++n) {
    const OutputField& field = *arrays[n].field;
    field.give(arrays[n].frame, [&](const Layout& slab, const void* values) {
      file.write(offsets[n] + length_bytes, slab, std::array{MPI_DOUBLE, MPI_FLOAT, MPI_INT}[int(field.type)], values);
      start_writeback(path);
    });
  }
  file.sync();
}

void stage_series(const std::string& path, const Contents& contents, const std::vector<OutputField>& fields,
                  StagedFiles& staged)
{
  std::string list = opening("Collection") + "<Collection>\n";
  for (std::int64_t frame = 0; frame < contents.series->size(); ++frame) {
    const std::string name = with_ending(path, text("_", std::setfill('0'), std::setw(4), frame, ".vtr"));
    stage_grid(name, contents.grid, shown_fields(fields, frame), staged);
    list += text("  <DataSet timestep=\"", exact_digits(contents.series->mark().times[frame]), "\" file=\"",
                 xml_escaped(file_name(name)), "\"/>\n");
  }
  on_first_rank(contents.grid.comm(),
                [&] { staged.push_back(stage_text(with_ending(path, ".pvd"), list + "</Collection>\n</VTKFile>\n")); });
}

}  // namespace

void stage_vtk(const std::string& path, const Contents& contents, StagedFiles& staged)
{
  const std::vector<OutputField> fields = fields_of(contents);
  if (contents.series) stage_series(path, contents, fields, staged);
  stage_grid(path, contents.grid, shown_fields(fields, only_frame), staged);
}

}  // namespace calor
