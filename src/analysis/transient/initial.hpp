// The temperature at the start: -initial, and the regions' own.
#pragma once

#include "operator/model.hpp"

namespace calor {

bool has_initial(const Problem& problem);

/// Collective. A node that regions share gets the temperature at which its box holds the heat of its parts. Held nodes
/// do not have their values yet.
Handle<Vec> initial_temperature(const Model& model, double time);

}  // namespace calor
