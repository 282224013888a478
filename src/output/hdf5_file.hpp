// The little of HDF5 that calor's files need, with owners for its identifiers and exceptions for its errors.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "output/layout.hpp"
#include "petsc/hdf5.hpp"

namespace calor {

using Shape = std::vector<hsize_t>;

/// Slowest axis first, less the absent ones, and then the components if there are several.
Shape shape_of(const Layout& layout);

/// Values are `double`, `float`, `int`, `std::int64_t`, `std::uint64_t` or `std::string`. Groups are made as paths need
/// them. A fault in a file that is being read counts as bad input.
class Hdf5File {
public:
  enum class Access { read, create, fill };

  /// Collective, as are write_field() and close(); only `fill` may have more than one rank. Messages say `name`.
  Hdf5File(const std::string& path, std::string name, Access access, MPI_Comm comm = MPI_COMM_SELF);
  ~Hdf5File();
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  void close();

  /// An empty `shape` makes a scalar.
  template <class T>
  void set_attribute(const std::string& owner, const std::string& key, const std::vector<T>& values,
                     const Shape& shape);
  template <class T>
  void set_attribute(const std::string& owner, const std::string& key, const T& value)
  {
    set_attribute(owner, key, std::vector{value}, {});
  }
  /// An empty `shape` makes a list.
  template <class T>
  void write(const std::string& dataset, const std::vector<T>& values, Shape shape = {});
  /// Makes a dataset and gives it its place in the file, so that write_field() changes nothing but its values.
  template <class T>
  void allocate(const std::string& dataset, const Shape& shape);
  /// Makes a virtual dataset, which shows one frame of `dataset` and stores nothing.
  void add_view(const std::string& view, const std::string& dataset, std::int64_t frame, const Layout& layout);
  template <class T>
  void write_field(const std::string& dataset, std::int64_t frame, const Layout& layout, const T* values);

  [[nodiscard]] bool has(const std::string& path) const;
  [[nodiscard]] bool has_attribute(const std::string& owner, const std::string& key) const;
  [[nodiscard]] Shape shape(const std::string& dataset) const;
  template <class T>
  [[nodiscard]] std::vector<T> attribute(const std::string& owner, const std::string& key) const;
  template <class T>
  [[nodiscard]] std::vector<T> read(const std::string& dataset) const;
  /// Reads each piece of `layout`.
  void read_field(const std::string& dataset, std::int64_t frame, const Layout& layout, double* values) const;

private:
  using Id = hdf5::Id;

  hid_t checked(hid_t result) const;
  [[nodiscard]] Id own(hid_t id) const;
  [[nodiscard]] Id space(const Shape& shape) const;
  template <class T>
  [[nodiscard]] Id type() const;
  void create(const std::string& dataset, hid_t value_type, const Shape& shape, hid_t settings);
  [[nodiscard]] Id open(const std::string& dataset) const;
  [[nodiscard]] Id selection(const Layout& layout, const Box& whole, const Box& part, hid_t series = H5I_INVALID_HID,
                             std::int64_t frame = only_frame) const;

  hdf5::Quiet quiet_;
  std::string name_;
  Access access_;
  MPI_Comm comm_;
  hid_t file_ = H5I_INVALID_HID;
};

}  // namespace calor
