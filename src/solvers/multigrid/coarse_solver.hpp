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
  explicit CoarseSolver(Stencil<T> stencil) : stencil_(std::move(stencil)) {}

  void factor(double shift);
  /// Replaces the right-hand side by the solution.
  void solve(Field<T>& f) const;

private:
  Stencil<T> stencil_;
  Handle<Mat> matrix_;
  Handle<PC> cholesky_;
  Handle<Vec> rhs_, solution_;
};

}  // namespace calor
