// The weights of interpolation along one axis, from the operator. A dropped node takes from its two kept neighbours
//
//   w_lower = t g_lower / (g_lower + g_upper),   w_upper = t - w_lower,
//
// where g_lower and g_upper sum its conductances towards each side. That keeps the heat flux continuous over a material
// jump, and carries nothing across a void: Alcouffe, Brandt, Dendy and Painter (SIAM J. Sci. Stat. Comput. 2, 1981),
// and Dendy's black box multigrid (J. Comput. Phys. 48, 1982). The total t is 1 unless a sink s lies to one side:
//
//   t = g / (g + s d^2),   g = g_lower + g_upper,   d = (g_lower - g_upper) / g.
#pragma once

#include "operator/kernels/stencil.hpp"

namespace calor {

/// Weights count in these steps. They then add up exactly, take a byte, and repeat where the material varies slowly.
inline constexpr int weight_steps = 64;

/// A kept node has only the first weight, which is 1, or 0 if it has no links. A dropped one has the next two.
enum Weight { from_self, from_lower, from_upper, has_negative_link, weight_count };

/// How one axis is coarsened.
struct Interpolation {
  int axis = 0;
  std::vector<int> kept;   ///< the fine index of each coarse node
  std::vector<int> below;  ///< for each owned fine node, the coarse node at or before it
  Partition coarse;        ///< the same ranks, each with the kept nodes that it had
  RowTable<std::uint8_t> weights;
};

/// `terms` are those of `fine`, with a halo along `axis`.
template <class T>
Interpolation make_interpolation(const Stencil<T>& fine, const RowTable<T>& terms, int axis, std::vector<int> kept);

}  // namespace calor
