// The integrals of a profile q over a cell, against the hat functions of the cell's corners:
//
//   m_c = integral of q phi_c r^p dV,   phi_c = product over the axes of xi or 1 - xi,   xi from 0 to 1 across the cell
//
// They sum to the cell's heat and keep its centroid. Along a radius, xi is bent so that a constant q gives each node
// the volume of its box. The rule is Gauss's with three points along each axis, on boxes that are halved, the most
// uncertain first, as in Genz and Malik (J. Comput. Appl. Math. 6, 1980); here the error estimate comes from bounds, so
// nothing can hide between the points.
#pragma once

#include "grid/grid.hpp"
#include "operator/quadrature/profile.hpp"

namespace calor {

struct Moments {
  std::array<double, 8> of_corner{};  ///< bit n of the index is the side along axis n; 0 along an axis without extent
  double measure = 0;                 ///< the integral of 1
  bool is_sure = true;

  [[nodiscard]] double mean() const;
};

/// Over those of the profile's axes along which `cell` has a length. `scale` is the size of its whole integral.
Moments integrate_cell(const Profile& profile, const Ranges& cell, Coordinates coordinates, double scale);

}  // namespace calor
