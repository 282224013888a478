// Images whose samples lie in one unpacked block of a file: raw, NumPy's and MetaImage.
#pragma once

#include "input/files/maps/canvas.hpp"

namespace calor::input {

struct ImageBlock {
  std::string path;
  ImageSize size{1, 1, 1};
  SampleType type{};
  std::int64_t offset = 0;  ///< in bytes
  bool big_endian = false;
  bool x_slowest = false;  ///< Fortran's order of an array indexed (z, y, x)

  [[nodiscard]] std::int64_t bytes() const { return size[0] * size[1] * size[2] * type.bytes; }
};

// Each throws a Fault unless the file has just the length that it should.

/// `description` is as in uint8:24x24x6.
ImageBlock raw_block(const std::string& path, const std::string& description);
ImageBlock numpy_block(const std::string& path);
ImageBlock metaimage_block(const std::string& path);

Samples read_block(const ImageBlock& block, const Window& window);

}  // namespace calor::input
