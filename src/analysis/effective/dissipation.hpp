// The energy form of the conductance of a sample under a drop of 1 K.
//
//   G_ab = sum over links of g (T_a,i - T_a,j) (T_b,i - T_b,j)
//
// for the temperatures T_a and T_b of drops along the axes a and b. The true field makes G_aa least (Dirichlet's
// principle), so the error of G is the square of the field's, and a loose solve gives many digits.
//
// Along a periodic axis the temperature falls by 1 K from each period to the next.
#pragma once

#include "operator/balance.hpp"

namespace calor {

/// The temperature under a drop along `axis`.
struct Drop {
  int axis;
  Vec temperature;
};

/// Collective. In W/K. The only films must be those of faces that are held at 1 and at 0.
double dissipation(const Balance& balance, const Drop& a, const Drop& b);

/// Collective. The heat that flows into each free node.
void inflow_under(const Drop& drop, Balance& balance, Vec inflow);

}  // namespace calor
