// -k grad T at the nodes.
#pragma once

#include "operator/balance.hpp"

namespace calor {

/// Collective. One component in W/m^2: the flows along a node's links, averaged over its box. That stays continuous
/// across a material jump. `balance` must be up to date. T falls by `falls` from one period of an axis to the next.
Handle<Vec> heat_flux_along(int axis, const Balance& balance, Vec temperature, const Index& falls = {});

}  // namespace calor
