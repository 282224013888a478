// Maps in a TIFF stack, or in a folder of numbered TIFF slices. Columns are x, rows y and pages z.
#pragma once

#include "input/files/maps/canvas.hpp"

namespace calor::input {

/// Checks every page without unpacking it.
ImageSize survey_tiff(const std::string& path);
Samples read_tiff(const std::string& path, const Window& window);

/// The paths of a folder's TIFF files, in the order of their numbers. Throws a Fault if one is missing.
std::vector<std::string> numbered_slices(const std::string& folder);

}  // namespace calor::input
