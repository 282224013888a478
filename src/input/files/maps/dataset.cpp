#include "input/files/maps/dataset.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "formula/text.hpp"
#include "input/files/limits.hpp"
#include "petsc/hdf5.hpp"

namespace calor::input {
namespace {

using hdf5::Id;

/// Less NetCDF's dimensions, which hold coordinates.
std::vector<std::string> datasets_in(hid_t file)
{
  const auto note = [](hid_t group, const char* name, const H5L_info_t* link, void* names) -> herr_t {
    const Id dataset(link->type == H5L_TYPE_HARD ? H5Dopen2(group, name, H5P_DEFAULT) : H5I_INVALID_HID);
    if (dataset >= 0 && H5Aexists(dataset, "REFERENCE_LIST") <= 0)
      static_cast<std::vector<std::string>*>(names)->push_back(std::string("/") + name);
    return 0;
  };
  std::vector<std::string> names;
  H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, note, &names);
  return names;
}

Id open_dataset(const std::string& path, const std::string& name)
{
  const Id file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  if (file < 0) throw Fault(path, " is not an HDF5 or NetCDF-4 file, or is damaged or being written");
  if (Id dataset(H5Dopen2(file, name.c_str(), H5P_DEFAULT)); dataset >= 0) return dataset;
  const std::vector<std::string> names = datasets_in(file);
  if (names.empty()) throw Fault(path, " holds no dataset");
  if (!name.empty()) throw Fault(path, " has no dataset ", name, "; the nearest is ", nearest(name, names));
  if (names.size() > 1) throw Fault("name one of the file's datasets, as in ", path, ":", names[0]);
  return Id(H5Dopen2(file, names[0].c_str(), H5P_DEFAULT));
}

/// The file that HDF5 would open for a source of the virtual dataset in `holder`; empty if there is none.
std::string find_source(hid_t dataset, const std::filesystem::path& holder, const std::filesystem::path& source)
{
  if (source == ".") return holder;
  std::array<char, 4096> prefix{};
  H5Pget_virtual_prefix(Id(H5Dget_access_plist(dataset)), prefix.data(), prefix.size());
  const std::filesystem::path relative = source.is_absolute() ? source.filename() : source;
  std::error_code ignored;
  for (const auto& path :
       {source.is_absolute() ? source : "", prefix[0] ? prefix.data() / relative : "", holder.parent_path() / relative,
        relative, std::filesystem::canonical(holder, ignored).parent_path() / relative})
    if (std::filesystem::exists(path, ignored)) return path;
  return "";
}

/// HDF5 reads the fill value wherever a virtual dataset lacks its source, and reports nothing.
void check_sources(hid_t dataset, int depth = 0)
{
  const Id settings(H5Dget_create_plist(dataset));
  if (H5Pget_layout(settings) != H5D_VIRTUAL) return;
  std::array<char, 4096> holder{}, file{}, name{};
  H5Fget_name(dataset, holder.data(), holder.size());
  if (depth > 8) throw Fault("the virtual datasets in ", holder.data(), " are each other's sources");
  std::size_t count = 0;
  H5Pget_virtual_count(settings, &count);
  for (std::size_t n = 0; n < count; ++n) {
    H5Pget_virtual_filename(settings, n, file.data(), file.size());
    H5Pget_virtual_dsetname(settings, n, name.data(), name.size());
    if (text(file.data(), name.data()).find("%b") != std::string::npos) continue;  // a series, as long as its sources
    const Id source_file(
        H5Fopen(find_source(dataset, holder.data(), file.data()).c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
    const Id source(H5Dopen2(source_file, name.data(), H5P_DEFAULT));
    if (source < 0)
      throw Fault(holder.data(), " has a virtual dataset whose source, ", file.data(), ":", name.data(),
                  ", is missing");
    check_sources(source, depth + 1);
  }
}

/// Empty if the dataset has no such attribute.
std::vector<double> attribute_numbers(hid_t dataset, const char* key)
{
  const Id attribute(H5Aopen(dataset, key, H5P_DEFAULT));
  if (attribute < 0) return {};
  std::vector<double> values(std::max<hssize_t>(0, H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute)))));
  if (values.empty() || H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()) < 0)
    throw Fault("the dataset's attribute ", key, " is not a number");
  return values;
}

double attribute_number(hid_t dataset, const char* key, double otherwise)
{
  const std::vector<double> values = attribute_numbers(dataset, key);
  if (values.empty()) return otherwise;
  if (values.size() > 1 || !std::isfinite(values[0]))
    throw Fault("the dataset's attribute ", key, " is not one finite number");
  return values[0];
}

/// What the attributes of the CF conventions say of the samples.
Pixels packing_of(hid_t dataset)
{
  Pixels pixels{{}, attribute_number(dataset, "scale_factor", 1), attribute_number(dataset, "add_offset", 0)};
  const Id type(H5Dget_type(dataset));
  const bool is_single = H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) == sizeof(float);
  for (const char* key : {"_FillValue", "missing_value"})
    for (const double value : attribute_numbers(dataset, key))
      if (!std::isnan(value)) pixels.missing.push_back(is_single ? float(value) : value);
  return pixels;
}

/// The narrowest type that holds the dataset's numbers, and HDF5's name for it.
std::pair<SampleType, hid_t> memory_type(hid_t dataset)
{
  using enum SampleType::Kind;
  const Id type(H5Dget_type(dataset));
  const std::size_t bytes = H5Tget_size(type);
  if (bytes > 4) return {{real, 8}, H5T_NATIVE_DOUBLE};
  if (H5Tget_class(type) == H5T_FLOAT) return {{real, 4}, H5T_NATIVE_FLOAT};
  const bool is_signed = H5Tget_sign(type) != H5T_SGN_NONE;
  const SampleType::Kind kind = is_signed ? signed_integer : unsigned_integer;
  if (bytes == 1) return {{kind, 1}, is_signed ? H5T_NATIVE_INT8 : H5T_NATIVE_UINT8};
  if (bytes == 2) return {{kind, 2}, is_signed ? H5T_NATIVE_INT16 : H5T_NATIVE_UINT16};
  return {{kind, 4}, is_signed ? H5T_NATIVE_INT32 : H5T_NATIVE_UINT32};
}

}  // namespace

bool is_hdf5(const std::string& path)
{
  const hdf5::Quiet quiet;
  return H5Fis_hdf5(path.c_str()) > 0;
}

ImageSize survey_dataset(const std::string& path, const std::string& name)
{
  const hdf5::Quiet quiet;
  const Id dataset = open_dataset(path, name), type(H5Dget_type(dataset)), space(H5Dget_space(dataset));
  const H5T_class_t kind = H5Tget_class(type);
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) throw Fault("the dataset does not hold numbers");
  const int rank = H5Sget_simple_extent_ndims(space);
  if (rank < 1 || rank > 3) throw Fault("the dataset has ", rank, " dimensions; a map has 1, 2 or 3");
  std::array<hsize_t, 3> shape{};
  H5Sget_simple_extent_dims(space, shape.data(), nullptr);
  ImageSize size{1, 1, 1};
  std::reverse_copy(shape.begin(), shape.begin() + rank, size.begin());
  check_size("the dataset", size, limits::dataset_pixels);
  check_sources(dataset);
  packing_of(dataset);
  if (H5Aexists(dataset, "_Unsigned") > 0 && H5Tget_sign(type) == H5T_SGN_2)
    throw Fault("the dataset has a signed type and the attribute _Unsigned; save it with the type that is meant");
  return size;
}

Pixels read_dataset(const std::string& path, const std::string& name, const Window& window)
{
  const hdf5::Quiet quiet;
  const Id dataset = open_dataset(path, name), space(H5Dget_space(dataset));
  check_sources(dataset);
  const int rank = std::clamp(H5Sget_simple_extent_ndims(space), 1, 3), skipped = 3 - rank;
  H5Sselect_none(space);
  for (const PixelRun& z : runs_of(window[2]))
    for (const PixelRun& y : runs_of(window[1]))
      for (const PixelRun& x : runs_of(window[0])) {
        const std::array start{hsize_t(z.first), hsize_t(y.first), hsize_t(x.first)};
        const std::array count{hsize_t(z.count), hsize_t(y.count), hsize_t(x.count)};
        H5Sselect_hyperslab(space, H5S_SELECT_OR, &start[skipped], nullptr, &count[skipped], nullptr);
      }
  const std::array<hsize_t, 3> shape{window[2].size(), window[1].size(), window[0].size()};
  const auto [type, native] = memory_type(dataset);
  Canvas canvas(type, window);
  const Id memory(H5Screate_simple(rank, &shape[skipped], nullptr));
  if (H5Dread(dataset, native, memory, space, H5P_DEFAULT, canvas.bytes().data()) < 0)
    throw Fault("cannot read the dataset: ", path, " is damaged, or compressed with a filter that HDF5 lacks");
  Pixels pixels = packing_of(dataset);
  pixels.samples = std::move(canvas).finish();
  return pixels;
}

}  // namespace calor::input
