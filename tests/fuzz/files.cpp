// Fuzzes the readers of tables, maps and surfaces. HDF5's and libtiff's own readers are not ours to fuzz.
#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <set>

#include "formula/text.hpp"
#include "fuzzing.hpp"
#include "input/files/map_file.hpp"
#include "input/files/maps/block.hpp"
#include "input/files/stl/stl_file.hpp"
#include "input/files/table_file.hpp"

namespace calor::input {
namespace {

const std::string& file_of(const std::string& bytes)
{
  static const std::string path = text("/proc/self/fd/", memfd_create("map", 0));
  std::ofstream(path, std::ios::binary) << bytes;
  return path;
}

void check_table(const Table& table)
{
  for (const double argument : {-1.0, 0.0, 2.5}) {
    Table::Cursor(table).value(argument);
    const Interval piece = table.piece_around(argument);
    require(piece.low <= argument && argument < piece.high, "a piece holds its argument");
  }
}

void check_raster(const Raster& raster)
{
  const Bounds part{{{-0.1, 0.4}, {0.5, 1}, {0, 1}}};
  Map map(raster, 3, {{{0, 1}, {0, 1}, {0, 1}}}, {true}, "map");
  map.load(part);
  const Interval bounds = map.bounds(part);
  const double value = map({0.95, 1, 0});
  require(std::isnan(value) ? std::isinf(bounds.low) : bounds.low <= value && value <= bounds.high,
          "the bounds hold a pixel");
}

void check_block(const ImageBlock& block)
{
  check_raster({block.size, [&](const Window& window) { return Pixels{read_block(block, window)}; }});
}

void fuzz_table(const std::string& bytes) { check_table(read_table(bytes, {"table", ""}).table); }

void fuzz_column(const std::string& bytes) { check_table(read_table(bytes, {"table", "k"}).table); }

void fuzz_map(const std::string& bytes)
{
  if (bytes.find("\x89HDF") != bytes.npos || bytes.starts_with("II") || bytes.starts_with("MM")) return;
  const MapFile file{file_of(bytes), ""};
  const MapLayout layout = survey_map(file);
  check_raster({layout.pixels, [&](const Window& window) { return read_map(file, layout, window); }});
}

void fuzz_numpy(const std::string& bytes) { check_block(numpy_block(file_of(bytes))); }

/// Only a header that holds its own samples, so that no other file is opened.
void fuzz_metaimage(const std::string& bytes)
{
  const std::string last = "\nElementDataFile = LOCAL\n";
  if (const std::size_t at = bytes.find(last); at != bytes.npos && lower(bytes).find("elementdatafile") == at + 1)
    check_block(metaimage_block(file_of(bytes)));
}

void fuzz_stl(const std::string& bytes)
{
  std::istringstream stream(bytes);
  std::vector<std::string> warnings;
  const Triangles surface = read_stl(stream, "part", 1, {}, warnings);
  std::set<std::array<int, 3>> odd;
  for (const Triangles::Face& face : surface.faces)
    for (int n = 0; n < 3; ++n) {
      const int from = face.corners[n], to = face.corners[(n + 1) % 3];
      require(from != to && std::isfinite(surface.vertices.at(from)[0]), "a face has three corners");
      const std::array edge{std::min(from, to), std::max(from, to), face.body};
      if (!odd.erase(edge)) odd.insert(edge);
    }
  require(odd.empty(), "within a body, an even number of faces meets at each edge");
}

}  // namespace
}  // namespace calor::input

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
  using namespace calor::input;
  return fuzz({{"table", fuzz_table},
               {"column", fuzz_column},
               {"map", fuzz_map},
               {"numpy", fuzz_numpy},
               {"metaimage", fuzz_metaimage},
               {"stl", fuzz_stl}},
              {data, data + size});
}
