// The coarse operator P^T A P for interpolation along one axis.
#pragma once

#include "solvers/multigrid/interpolation.hpp"

namespace calor {

/// Whether to keep the stencil as narrow as the material allows; see galerkin.cpp.
enum class Lumping { none, where_smooth };

/// Collective. `terms` are those of `fine`, which is symmetric, with a halo along the axis. The capacity is always
/// lumped, so that a new shift changes the diagonal alone.
template <class T>
Stencil<T> galerkin_product(const Stencil<T>& fine, const RowTable<T>& terms, const Interpolation& interpolation,
                            Lumping lumping);

}  // namespace calor
