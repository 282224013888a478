#include "output/hdf5_file.hpp"

#include <cerrno>
#include <utility>

#include "output/raw_file.hpp"
#include "output/staged_file.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// What the deepest entry of HDF5's error stack calls the fault.
std::string last_fault()
{
  std::array<char, 128> fault{};
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* words) {
    if (depth == 0) H5Eget_msg(error->min_num, nullptr, static_cast<char*>(words), sizeof(fault));
    return herr_t(0);
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, fault.data());
  return fault.data();
}

/// Calls `store` with the values as HDF5 wants them in memory.
template <class T, class Store>
void with_buffer(const std::vector<T>& values, Store&& store)
{
  if constexpr (std::is_same_v<T, std::string>) {
    std::vector<const char*> pointers;
    for (const std::string& value : values) pointers.push_back(value.c_str());
    store(pointers.data());
  } else {
    store(values.data());
  }
}

/// The values that `load` puts into a buffer.
template <class T, class Load>
std::vector<T> from_buffer(hssize_t count, Load&& load)
{
  std::vector<T> values(count);
  if constexpr (std::is_same_v<T, std::string>) {
    std::vector<char*> pointers(count);
    if (count) load(pointers.data());
    for (hssize_t n = 0; n < count; ++n) {
      if (pointers[n]) values[n] = pointers[n];
      H5free_memory(pointers[n]);
    }
  } else if (count) {
    load(values.data());
  }
  return values;
}

Shape slowest_first(const Layout& layout, const Index& values, int component)
{
  Shape shape(values.rend() - layout.dimension, values.rend());
  if (layout.components > 1) shape.push_back(component);
  return shape;
}

Shape extents(const Layout& layout, const Box& box)
{
  return slowest_first(layout, {box.extent(0), box.extent(1), box.extent(2)}, layout.components);
}

}  // namespace

Shape shape_of(const Layout& layout) { return extents(layout, layout.whole); }

Hdf5File::Hdf5File(const std::string& path, std::string name, Access access, MPI_Comm comm)
    : name_(std::move(name)), access_(access), comm_(comm)
{
  const Id settings = own(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_file_locking(settings, false, true));  // a StagedFile holds the lock
  const bool parallel = size_of(comm) > 1;
  if (parallel) checked(H5Pset_fapl_mpio(settings, comm, MPI_INFO_NULL));
  const std::string where = parallel ? mpi_io_path(path) : path;
  errno = 0;
  collectively(comm, [&] {
    if (access == Access::create) file_ = checked(H5Fcreate(where.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, settings));
    else file_ = checked(H5Fopen(where.c_str(), access == Access::read ? H5F_ACC_RDONLY : H5F_ACC_RDWR, settings));
  });
}

Hdf5File::~Hdf5File()
{
  if (file_ >= 0 && may_close(comm_)) H5Fclose(file_);
}

void Hdf5File::close()
{
  // Each rank's part must reach the disk from its own machine.
  if (size_of(comm_) > 1) collectively(comm_, [&] { checked(H5Fflush(file_, H5F_SCOPE_GLOBAL)); });
  collectively(comm_, [&] { checked(H5Fclose(std::exchange(file_, H5I_INVALID_HID))); });
}

hid_t Hdf5File::checked(hid_t result) const
{
  if (result >= 0) return result;
  if (access_ == Access::read) throw bad_input(name_, " is cut short, damaged or not calor's (", last_fault(), ")");
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO) throw write_failure(name_, errno);
  throw failure("cannot write ", name_, ": ", last_fault());
}

Hdf5File::Id Hdf5File::own(hid_t id) const { return Id(checked(id)); }

Hdf5File::Id Hdf5File::space(const Shape& shape) const
{
  return own(shape.empty() ? H5Screate(H5S_SCALAR) : H5Screate_simple(int(shape.size()), shape.data(), nullptr));
}

template <class T>
Hdf5File::Id Hdf5File::type() const
{
  if constexpr (std::is_same_v<T, double>) return own(H5Tcopy(H5T_NATIVE_DOUBLE));
  if constexpr (std::is_same_v<T, float>) return own(H5Tcopy(H5T_NATIVE_FLOAT));
  if constexpr (std::is_same_v<T, int>) return own(H5Tcopy(H5T_NATIVE_INT));
  if constexpr (std::is_same_v<T, std::int64_t>) return own(H5Tcopy(H5T_NATIVE_INT64));
  if constexpr (std::is_same_v<T, std::uint64_t>) return own(H5Tcopy(H5T_NATIVE_UINT64));
  Id string = own(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(string, H5T_VARIABLE));
  checked(H5Tset_cset(string, H5T_CSET_UTF8));
  return string;
}

Hdf5File::Id Hdf5File::open(const std::string& dataset) const
{
  return own(H5Dopen2(file_, dataset.c_str(), H5P_DEFAULT));
}

/// `part` of an array that covers `whole`, or of one frame of the dataset `series`.
Hdf5File::Id Hdf5File::selection(const Layout& layout, const Box& whole, const Box& part, hid_t series,
                                 std::int64_t frame) const
{
  Shape start = slowest_first(layout, part.low + -whole.low, 0), count = extents(layout, part);
  if (frame != only_frame) {
    start.insert(start.begin(), frame);
    count.insert(count.begin(), 1);
  }
  Id selected = frame == only_frame ? space(extents(layout, whole)) : own(H5Dget_space(series));
  if (part.empty()) checked(H5Sselect_none(selected));
  else checked(H5Sselect_hyperslab(selected, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
  return selected;
}

template <class T>
void Hdf5File::set_attribute(const std::string& owner, const std::string& key, const std::vector<T>& values,
                             const Shape& shape)
{
  const Id attribute = own(H5Acreate_by_name(file_, owner.c_str(), key.c_str(), type<T>(), space(shape), H5P_DEFAULT,
                                             H5P_DEFAULT, H5P_DEFAULT));
  with_buffer(values, [&](const void* buffer) { checked(H5Awrite(attribute, type<T>(), buffer)); });
}

void Hdf5File::create(const std::string& dataset, hid_t value_type, const Shape& shape, hid_t settings)
{
  const Id links = own(H5Pcreate(H5P_LINK_CREATE));
  checked(H5Pset_create_intermediate_group(links, true));
  checked(H5Pset_obj_track_times(settings, false));
  (void)own(H5Dcreate2(file_, dataset.c_str(), value_type, space(shape), links, settings, H5P_DEFAULT));
}

void Hdf5File::add_view(const std::string& view, const std::string& dataset, std::int64_t frame, const Layout& layout)
{
  const Id settings = own(H5Pcreate(H5P_DATASET_CREATE));
  const Id source = selection(layout, layout.whole, layout.whole, open(dataset), frame);
  checked(H5Pset_virtual(settings, space(shape_of(layout)), ".", dataset.c_str(), source));
  create(view, H5T_NATIVE_DOUBLE, shape_of(layout), settings);
}

template <class T>
void Hdf5File::allocate(const std::string& dataset, const Shape& shape)
{
  const Id settings = own(H5Pcreate(H5P_DATASET_CREATE));
  if constexpr (!std::is_same_v<T, std::string>) {
    checked(H5Pset_alloc_time(settings, H5D_ALLOC_TIME_EARLY));
    checked(H5Pset_fill_time(settings, H5D_FILL_TIME_NEVER));
  }
  create(dataset, type<T>(), shape, settings);
}

template <class T>
void Hdf5File::write(const std::string& dataset, const std::vector<T>& values, Shape shape)
{
  if (shape.empty()) shape = {values.size()};
  allocate<T>(dataset, shape);
  if (values.empty()) return;
  with_buffer(values, [&](const void* buffer) {
    checked(H5Dwrite(open(dataset), type<T>(), H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer));
  });
}

template <class T>
void Hdf5File::write_field(const std::string& dataset, std::int64_t frame, const Layout& layout, const T* values)
{
  const Id target = open(dataset), transfer = own(H5Pcreate(H5P_DATASET_XFER));
  if (size_of(comm_) > 1) checked(H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
  const T nothing{};  // HDF5 wants a buffer even from a rank that has no values
  for (const Layout::Piece& piece : layout.pieces) {
    const Id in_memory = selection(layout, layout.local, piece.source);
    const Id in_file = selection(layout, layout.whole, piece.source.shifted(piece.shift), target, frame);
    collectively(
        comm_, [&] { checked(H5Dwrite(target, type<T>(), in_memory, in_file, transfer, values ? values : &nothing)); });
  }
}

bool Hdf5File::has(const std::string& path) const { return H5Lexists(file_, path.c_str(), H5P_DEFAULT) > 0; }

bool Hdf5File::has_attribute(const std::string& owner, const std::string& key) const
{
  return H5Aexists_by_name(file_, owner.c_str(), key.c_str(), H5P_DEFAULT) > 0;
}

Shape Hdf5File::shape(const std::string& dataset) const
{
  const Id extent = own(H5Dget_space(open(dataset)));
  Shape shape(checked(H5Sget_simple_extent_ndims(extent)));
  checked(H5Sget_simple_extent_dims(extent, shape.data(), nullptr));
  return shape;
}

template <class T>
std::vector<T> Hdf5File::attribute(const std::string& owner, const std::string& key) const
{
  const Id source = own(H5Aopen_by_name(file_, owner.c_str(), key.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  const hssize_t count = H5Sget_simple_extent_npoints(own(H5Aget_space(source)));
  checked(count - 1);  // callers take the first value
  return from_buffer<T>(count, [&](void* buffer) { checked(H5Aread(source, type<T>(), buffer)); });
}

template <class T>
std::vector<T> Hdf5File::read(const std::string& dataset) const
{
  const Id source = open(dataset);
  return from_buffer<T>(checked(H5Sget_simple_extent_npoints(own(H5Dget_space(source)))), [&](void* buffer) {
    checked(H5Dread(source, type<T>(), H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer));
  });
}

void Hdf5File::read_field(const std::string& dataset, std::int64_t frame, const Layout& layout, double* values) const
{
  const Id source = open(dataset);
  for (const Layout::Piece& piece : layout.pieces)
    if (!piece.source.empty())
      checked(H5Dread(source, H5T_NATIVE_DOUBLE, selection(layout, layout.local, piece.source),
                      selection(layout, layout.whole, piece.source.shifted(piece.shift), source, frame), H5P_DEFAULT,
                      values));
}

#define CALOR_INSTANTIATE(T)                                                                                          \
  template void Hdf5File::set_attribute(const std::string&, const std::string&, const std::vector<T>&, const Shape&); \
  template void Hdf5File::write(const std::string&, const std::vector<T>&, Shape);                                    \
  template void Hdf5File::allocate<T>(const std::string&, const Shape&);                                              \
  template std::vector<T> Hdf5File::attribute(const std::string&, const std::string&) const;                          \
  template std::vector<T> Hdf5File::read(const std::string&) const;
CALOR_INSTANTIATE(double)
CALOR_INSTANTIATE(float)
CALOR_INSTANTIATE(int)
CALOR_INSTANTIATE(std::int64_t)
CALOR_INSTANTIATE(std::uint64_t)
CALOR_INSTANTIATE(std::string)
template void Hdf5File::write_field(const std::string&, std::int64_t, const Layout&, const double*);
template void Hdf5File::write_field(const std::string&, std::int64_t, const Layout&, const float*);
template void Hdf5File::write_field(const std::string&, std::int64_t, const Layout&, const int*);

}  // namespace calor
