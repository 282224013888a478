// Guards for HDF5's identifiers and its printing of errors.
#pragma once

#include <hdf5.h>

#include <utility>

namespace calor::hdf5 {

/// Owns an identifier of any class. It is negative if the call that made it failed.
class Id {
public:
  explicit Id(hid_t id) : id_(id) {}
  Id(Id&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  ~Id()
  {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

private:
  hid_t id_;
};

/// While it lives, HDF5 prints no error stack.
class Quiet {
public:
  Quiet()
  {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  ~Quiet() { H5Eset_auto2(H5E_DEFAULT, printer_, data_); }
  Quiet(const Quiet&) = delete;
  Quiet& operator=(const Quiet&) = delete;

private:
  H5E_auto2_t printer_ = nullptr;
  void* data_ = nullptr;
};

}  // namespace calor::hdf5
