// Owners of PETSc objects and of their arrays.
#pragma once

#include <petscvec.h>

#include <utility>

#include "petsc/error.hpp"

namespace calor {

/// Owns one reference to a PETSc object of any class.
template <class Object>
class Handle {
public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept
  {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { (void)PetscObjectDestroy(reinterpret_cast<PetscObject*>(&object_)); }

  operator Object() const { return object_; }
  /// Where a PETSc constructor puts the new object.
  Object* out()
  {
    *this = Handle();
    return &object_;
  }
  /// Hands the object to a caller in PETSc, who destroys it.
  [[nodiscard]] Object release() { return std::exchange(object_, nullptr); }

private:
  Object object_ = nullptr;
};

template <class Object>
PetscObject as_object(Object object)
{
  return reinterpret_cast<PetscObject>(object);
}

template <class Object>
PetscObject as_object(const Handle<Object>& handle)
{
  return as_object(Object(handle));
}

template <class Object>
std::string type_of(const Object& object)
{
  const char* type = nullptr;
  check(PetscObjectGetType(as_object(object), &type));
  return type ? type : "";
}

/// This rank's entries of a vector, for as long as the view lives.
template <class Scalar, auto get, auto restore>
class ArrayView {
public:
  explicit ArrayView(Vec vector) : vector_(vector)
  {
    check(VecGetLocalSize(vector, &size_));
    check(get(vector, &data_));
  }
  ~ArrayView() { (void)restore(vector_, &data_); }
  ArrayView(const ArrayView&) = delete;
  ArrayView& operator=(const ArrayView&) = delete;

  [[nodiscard]] Scalar* data() const { return data_; }
  [[nodiscard]] std::ptrdiff_t size() const { return size_; }
  [[nodiscard]] Scalar* begin() const { return data_; }
  [[nodiscard]] Scalar* end() const { return data_ + size_; }
  Scalar& operator[](std::ptrdiff_t index) const { return data_[index]; }

private:
  Vec vector_;
  Scalar* data_ = nullptr;
  PetscInt size_ = 0;
};

static_assert(std::is_same_v<PetscScalar, double>, "calor needs a real, double-precision PETSc");
using ReadView = ArrayView<const double, VecGetArrayRead, VecRestoreArrayRead>;
using WriteView = ArrayView<double, VecGetArray, VecRestoreArray>;

/// Collective.
inline double norm_of(Vec vector, NormType type = NORM_2)
{
  double norm = 0;
  check(VecNorm(vector, type, &norm));
  return norm;
}

}  // namespace calor
