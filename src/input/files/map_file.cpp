// Which format a map's file has, and maps in CSV files.
#include "input/files/map_file.hpp"

#include <algorithm>
#include <filesystem>

#include "formula/text.hpp"
#include "input/files/csv.hpp"
#include "input/files/files.hpp"
#include "input/files/maps/block.hpp"
#include "input/files/maps/dataset.hpp"
#include "input/files/maps/tiff.hpp"

namespace calor::input {
namespace {

using namespace std::string_view_literals;

/// Whether it reads as uint8:24x24x6 does, if not rightly.
bool describes_raw_file(const std::string& part)
{
  return part.find(':') != part.npos && part.find('/') == part.npos && is_digit(part.back());
}

/// By the first bytes where they tell, so that a wrong ending does no harm.
MapFormat format_of(const MapFile& file)
{
  if (is_folder(file.path)) return MapFormat::tiff;
  const std::string start = file_start(file.path, 8),
                    ending = lower(std::filesystem::path(file.path).extension().string());
  if (describes_raw_file(file.part) || ending == ".raw") return MapFormat::raw;
  if (!file.part.empty() || is_hdf5(file.path)) return MapFormat::hdf5;
  if (start.starts_with("\x93NUMPY")) return MapFormat::numpy;
  for (const std::string_view mark : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv})
    if (start.starts_with(mark)) return MapFormat::tiff;
  if (start.starts_with("\x89PNG") || start.starts_with("\xFF\xD8\xFF") || start.starts_with("GIF8") ||
      ending == ".bmp")
    throw Fault(file.path, " is a kind of picture that cannot be read; save it as a grey TIFF");
  if (ending == ".zip" || ending == ".gz" || ending == ".npz")
    throw Fault(file.path, " is an archive; unpack it first");
  if (ending == ".tif" || ending == ".tiff") return MapFormat::tiff;
  if (ending == ".npy") return MapFormat::numpy;
  if (ending == ".nc") return MapFormat::hdf5;
  return ending == ".mhd" || ending == ".mha" ? MapFormat::metaimage : MapFormat::csv;
}

ImageBlock block_of(const MapFile& file, MapFormat format)
{
  if (format == MapFormat::raw) return raw_block(file.path, file.part);
  return format == MapFormat::numpy ? numpy_block(file.path) : metaimage_block(file.path);
}

std::vector<double> read_csv_map(const std::string& path, const MapLayout& layout, const Window& window)
{
  std::ifstream stream = open_file(path);
  Lines lines(stream, path);
  std::vector<double> values;
  values.reserve(window[0].size() * window[1].size());
  const auto wanted = [&](std::int64_t row) { return std::ranges::binary_search(window[1], row); };
  read_csv(lines, {window[1].back() + 1, layout.pixels[0], layout.decimal}, wanted, [&](std::span<const double> row) {
    for (const std::int64_t column : window[0]) values.push_back(row[column]);
  });
  return values;
}

}  // namespace

MapFile parse_map_file(const std::string& value)
{
  std::size_t colon = value.rfind(":/");
  if (const std::size_t at = value.find(':', value.rfind('/') + 1);
      at != value.npos && describes_raw_file(value.substr(at + 1)))
    colon = at;
  for (const std::string_view ending : {".h5:", ".hdf5:", ".nc:", ".raw:"})
    if (const std::size_t at = lower(value).rfind(ending); at != value.npos) colon = at + ending.size() - 1;
  if (colon == value.npos) return {value, ""};
  return {value.substr(0, colon), value.substr(colon + 1)};
}

MapLayout survey_map(const MapFile& file)
{
  const MapFormat format = format_of(file);
  if (format == MapFormat::hdf5) return {survey_dataset(file.path, file.part), format};
  if (format == MapFormat::tiff) return {survey_tiff(file.path), format};
  if (format != MapFormat::csv) return {block_of(file, format).size, format};
  std::ifstream stream = open_file(file.path);
  Lines lines(stream, file.path);
  const CsvLayout csv = survey_csv(lines);
  return {{csv.columns, csv.rows, 1}, format, csv.decimal};
}

Pixels read_map(const MapFile& file, const MapLayout& layout, const Window& window)
{
  if (layout.format == MapFormat::hdf5) return read_dataset(file.path, file.part, window);
  if (layout.format == MapFormat::tiff) return {read_tiff(file.path, window)};
  if (layout.format == MapFormat::csv) return {read_csv_map(file.path, layout, window)};
  const ImageBlock block = block_of(file, layout.format);
  if (block.size != layout.pixels) throw Fault(file.path, " changed while it was being read");
  return {read_block(block, window)};
}

}  // namespace calor::input
