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

// With two threads on 160^3 nodes, under -ksp_type cg -pc_type redblack, the dot product saves 11% of the run's time
// and the norm 7%. Threads in VecCopy, VecSet, VecAXPY or VecAYPX save under 4% each, so those stay PETSc's.
void use_threads(Vec vector)
{
  static const auto own_norm = vector->ops->norm;
  vector->ops->dot = vector->ops->tdot = dot;
  vector->ops->norm = [](Vec x, NormType type, double* norm) {
    if (type != NORM_2) return own_norm(x, type, norm);
    const PetscErrorCode code = dot(x, x, norm);
    *norm = std::sqrt(*norm);
    return code;
  };
}

}  // namespace calor
