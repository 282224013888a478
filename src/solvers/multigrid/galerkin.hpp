// The coarse operator P^T A P for interpolation along one axis.
#pragma once

#include "solvers/multigrid/transfer.hpp"

namespace calor {

/// Collective. `terms` are those of `fine`, with a halo along the transfer's axis. The capacity is lumped, so that a
/// new shift changes the diagonal alone.
template <class T>
Stencil<T> galerkin_product(const Stencil<T>& fine, const RowTable<T>& terms, const Transfer<T>& transfer);

}  // namespace calor
