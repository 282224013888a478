// -k grad T at the nodes.
#pragma once

#include "operator/balance.hpp"

namespace calor {

/// Collective. One component in W/m^2: the flows along a node's links, averaged over its box. That stays continuous
/// across a material jump. `balance` must be up to date.
Handle<Vec> heat_flux_along(int axis, const Balance& balance, Vec temperature);

}  // namespace calor
