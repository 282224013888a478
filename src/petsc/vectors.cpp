// Private header: PETSc's vectors have no threads, and VecSetOperation() does not reach their arithmetic.
#include <petsc/private/vecimpl.h>

#include <cmath>

#include "petsc/attach.hpp"
#include "petsc/internals.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "petsc/pages.hpp"

namespace calor {
namespace {

/// y = a x + b y
PetscErrorCode combine(Vec y, double a, Vec x, double b, int flops_per_entry)
{
  return callback([&] {
    const ReadView in(x);
    const WriteView out(y);
    const double* from = in.data();
    double* to = out.data();
    if (b == 0) {
#pragma omp parallel for simd
      for (std::ptrdiff_t i = 0; i < out.size(); ++i) to[i] = a * from[i];
    } else {
#pragma omp parallel for simd
      for (std::ptrdiff_t i = 0; i < out.size(); ++i) to[i] = a * from[i] + b * to[i];
    }
    log_flops(double(flops_per_entry * out.size()));
  });
}

PetscErrorCode dot(Vec x, Vec y, double* result)
{
  return callback([&] {
    const ReadView first(x), second(y);
    const double *a = first.data(), *b = second.data();
    double sum = 0;
#pragma omp parallel for simd reduction(+ : sum)
    for (std::ptrdiff_t i = 0; i < first.size(); ++i) sum += a[i] * b[i];
    log_flops(2.0 * double(first.size()));
    *result = all_sum(PetscObjectComm(as_object(x)), sum);
  });
}

}  // namespace

Handle<Vec> create_paged_vector(MPI_Comm comm, PetscInt local, PetscInt total)
{
  const std::shared_ptr<void> pages = allocate_pages(local * sizeof(double));
  Handle<Vec> vector;
  check(VecCreateMPIWithArray(comm, 1, local, total, static_cast<double*>(pages.get()), vector.out()));
  attach(as_object(vector), "calor_pages", pages);
  return vector;
}

void use_threads(Vec vector)
{
  static const auto own_norm = vector->ops->norm;
  vector->ops->copy = [](Vec x, Vec y) { return combine(y, 1, x, 0, 0); };
  vector->ops->set = [](Vec x, double value) {
    return callback([&] {
      const WriteView out(x);
#pragma omp parallel for simd
      for (std::ptrdiff_t i = 0; i < out.size(); ++i) out[i] = value;
    });
  };
  vector->ops->axpy = [](Vec y, double a, Vec x) { return combine(y, a, x, 1, 2); };
  vector->ops->aypx = [](Vec y, double b, Vec x) { return combine(y, 1, x, b, 2); };
  vector->ops->dot = vector->ops->tdot = dot;
  vector->ops->norm = [](Vec x, NormType type, double* norm) {
    if (type != NORM_2) return own_norm(x, type, norm);
    const PetscErrorCode code = dot(x, x, norm);
    *norm = std::sqrt(*norm);
    return code;
  };
}

}  // namespace calor
