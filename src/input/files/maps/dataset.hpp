// Maps in HDF5 datasets, which include the variables of NetCDF-4 files. An empty `name` means the file's only one.
#pragma once

#include "input/files/maps/canvas.hpp"

namespace calor::input {

bool is_hdf5(const std::string& path);
ImageSize survey_dataset(const std::string& path, const std::string& name);
Pixels read_dataset(const std::string& path, const std::string& name, const Window& window);

}  // namespace calor::input
