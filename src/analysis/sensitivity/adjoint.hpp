// The sensitivities of a steady run, by one adjoint solve for each key J:
//
//   A^T lambda = dJ/dT  on the free nodes,        dJ/dp = partial of (J + lambda . inflow) by p,
//
// where A is the derivative of minus the inflow. See Giles and Pierce, Flow Turbul. Combust. 65 (2000).
#pragma once

#include "analysis/sensitivity/keys.hpp"

namespace calor {

/// Collective. Adds the derivatives by each cell's conductivity and each node's source to `fields`.
/// `balance` must be up to date for `temperature`, whose held nodes are overwritten.
Derivatives steady_derivatives(const std::vector<Key>& keys, const Balance& balance, Vec temperature,
                               std::vector<ResultField>& fields);

}  // namespace calor
