// Maps in files.
#pragma once

#include "formula/map.hpp"

namespace calor::input {

struct MapFile {
  std::string path;
  std::string part;  ///< what follows the colon: an HDF5 file's dataset, or a raw file's type and size
};

/// Splits the value of a -map_NAME. The path stays as it was typed.
MapFile parse_map_file(const std::string& value);

enum class MapFormat { csv, hdf5, tiff, raw, numpy, metaimage };

/// What a first look at the file shows. Plain bytes, so that it can be broadcast.
struct MapLayout {
  std::array<std::int64_t, 3> pixels{1, 1, 1};
  MapFormat format = MapFormat::csv;
  char decimal = '.';
};

/// Checks the file without keeping its values. Not collective.
MapLayout survey_map(const MapFile& file);

/// The values in `window`, x fastest. Not collective.
Pixels read_map(const MapFile& file, const MapLayout& layout, const Window& window);

}  // namespace calor::input
