// Maps in HDF5 datasets and CSV files.
#include "input/files/map_file.hpp"

#include <hdf5.h>

#include <algorithm>
#include <fstream>

#include "formula/text.hpp"
#include "input/files/csv.hpp"
#include "input/files/files.hpp"

namespace calor::input {
namespace {

/// Owns an HDF5 identifier of any class.
class Id {
public:
  explicit Id(hid_t id) : id_(id) {}
  ~Id()
  {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  operator hid_t() const { return id_; }

private:
  hid_t id_;
};

/// While it lives, HDF5 prints no error stack.
class Silence {
public:
  Silence()
  {
    H5Eget_auto2(H5E_DEFAULT, &handler_, &data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  ~Silence() { H5Eset_auto2(H5E_DEFAULT, handler_, data_); }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;

private:
  H5E_auto2_t handler_ = nullptr;
  void* data_ = nullptr;
};

std::vector<std::string> datasets_in(hid_t file)
{
  const auto note = [](hid_t group, const char* name, const H5L_info_t* link, void* names) -> herr_t {
    if (link->type == H5L_TYPE_HARD && Id(H5Dopen2(group, name, H5P_DEFAULT)) >= 0)
      static_cast<std::vector<std::string>*>(names)->push_back(std::string("/") + name);
    return 0;
  };
  std::vector<std::string> names;
  H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, note, &names);
  return names;
}

hid_t open_dataset(const MapFile& map)
{
  const Id file(H5Fopen(map.path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  if (file < 0) throw Fault(map.path, " is not an HDF5 file, or is damaged or being written");
  hid_t dataset = map.part.empty() ? -1 : H5Dopen2(file, map.part.c_str(), H5P_DEFAULT);
  if (dataset >= 0) return dataset;
  const std::vector<std::string> names = datasets_in(file);
  if (names.empty()) throw Fault(map.path, " holds no dataset");
  if (!map.part.empty())
    throw Fault(map.path, " has no dataset ", map.part, "; the nearest is ", nearest(map.part, names));
  if (names.size() > 1) throw Fault("name one of the file's datasets, as in ", map.path, ":", names[0]);
  return H5Dopen2(file, names[0].c_str(), H5P_DEFAULT);
}

MapLayout survey_dataset(const MapFile& map)
{
  const Id dataset(open_dataset(map)), type(H5Dget_type(dataset)), space(H5Dget_space(dataset));
  const H5T_class_t kind = H5Tget_class(type);
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) throw Fault("the dataset does not hold numbers");
  const int rank = H5Sget_simple_extent_ndims(space);
  if (rank < 1 || rank > 3) throw Fault("the dataset has ", rank, " dimensions; a map has 1, 2 or 3");
  std::array<hsize_t, 3> shape{};
  H5Sget_simple_extent_dims(space, shape.data(), nullptr);
  MapLayout layout{.is_hdf5 = true};
  constexpr hsize_t most = 100'000'000;
  for (int axis = 0; axis < rank; ++axis) {
    const hsize_t pixels = shape[rank - 1 - axis];
    if (pixels < 1 || pixels > most) throw Fault("the dataset has ", pixels, " pixels along an axis, not 1 to ", most);
    layout.pixels[axis] = std::int64_t(pixels);
  }
  if (double(layout.pixels[0] * layout.pixels[1]) * double(layout.pixels[2]) > 1e15)
    throw Fault("the dataset is too large");
  return layout;
}

/// The start and length of each run of neighbours: two where the window wraps round a periodic axis.
std::vector<std::array<hsize_t, 2>> runs_of(const std::vector<std::int64_t>& pixels)
{
  std::vector<std::array<hsize_t, 2>> runs;
  for (const hsize_t pixel : pixels) {
    if (runs.empty() || runs.back()[0] + runs.back()[1] != pixel) runs.push_back({pixel, 0});
    ++runs.back()[1];
  }
  return runs;
}

std::vector<double> read_dataset(const MapFile& map, const Window& window)
{
  const Silence silence;
  const Id dataset(open_dataset(map)), space(H5Dget_space(dataset));
  const int rank = std::clamp(H5Sget_simple_extent_ndims(space), 1, 3), skipped = 3 - rank;
  H5Sselect_none(space);
  for (const auto& z : runs_of(window[2]))
    for (const auto& y : runs_of(window[1]))
      for (const auto& x : runs_of(window[0])) {
        const std::array start{z[0], y[0], x[0]}, count{z[1], y[1], x[1]};
        H5Sselect_hyperslab(space, H5S_SELECT_OR, &start[skipped], nullptr, &count[skipped], nullptr);
      }
  const std::array<hsize_t, 3> shape{window[2].size(), window[1].size(), window[0].size()};
  std::vector<double> values(shape[0] * shape[1] * shape[2]);
  const Id memory(H5Screate_simple(rank, &shape[skipped], nullptr));
  if (H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values.data()) < 0)
    throw Fault("cannot read the dataset: ", map.path, " is damaged, or compressed with a filter that HDF5 lacks");
  return values;
}

}  // namespace

MapFile parse_map_file(const std::string& value)
{
  std::size_t colon = value.rfind(":/");
  for (const std::string_view extension : {".h5:", ".hdf5:", ".nc:", ".raw:"})
    if (const std::size_t at = lower(value).rfind(extension); at != value.npos) colon = at + extension.size() - 1;
  if (colon == value.npos) return {value, ""};
  return {value.substr(0, colon), value.substr(colon + 1)};
}

MapLayout survey_map(const MapFile& file)
{
  std::ifstream stream = open_file(file.path);
  const Silence silence;
  if (!file.part.empty() || H5Fis_hdf5(file.path.c_str()) > 0) return survey_dataset(file);
  Lines lines(stream, file.path);
  const CsvLayout csv = survey_csv(lines);
  return {.pixels = {csv.columns, csv.rows, 1}, .decimal = csv.decimal};
}

Pixels read_map(const MapFile& file, const MapLayout& layout, const Window& window)
{
  if (layout.is_hdf5) return {read_dataset(file, window)};
  std::ifstream stream = open_file(file.path);
  Lines lines(stream, file.path);
  std::vector<double> values;
  values.reserve(window[0].size() * window[1].size());
  const auto wanted = [&](std::int64_t row) { return std::ranges::binary_search(window[1], row); };
  read_csv(lines, {window[1].back() + 1, layout.pixels[0], layout.decimal}, wanted, [&](std::span<const double> row) {
    for (const std::int64_t column : window[0]) values.push_back(row[column]);
  });
  return {std::move(values)};
}

}  // namespace calor::input
