// The direct solve on multigrid's last level, which one rank holds.
#pragma once

#include <petscpc.h>

#include "grid/field.hpp"
#include "operator/kernels/stencil.hpp"
#include "petsc/handle.hpp"

namespace calor {

/// Not collective.
template <class T>
class CoarseSolver {
public:
  /// Factors `stencil` with its present shift. It must be the same stencil each time.
  void factor(const Stencil<T>& stencil);
  void solve(const Field<T>& f, Field<T>& u) const;

private:
  Handle<Mat> matrix_;
  Handle<PC> cholesky_;
  Handle<Vec> rhs_, solution_;
};

}  // namespace calor
