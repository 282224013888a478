// Limits on images and surfaces, far above real use. docs/data.md lists them.
#pragma once

#include <cstdint>

namespace calor::input::limits {

inline constexpr std::int64_t axis_pixels = 100'000'000;
inline constexpr double image_pixels = 1e12;
inline constexpr double dataset_pixels = 1e15;  ///< an HDF5 file stores no empty chunks
inline constexpr double page_pixels = 1e9;      ///< of a TIFF file, whose page may have to be unpacked whole
inline constexpr std::int64_t header_bytes = 1 << 16;
inline constexpr std::int64_t triangles = 10'000'000;

}  // namespace calor::input::limits
