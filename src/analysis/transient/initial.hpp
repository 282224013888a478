// The temperature at the start: -initial, and the regions' and the lumped nodes' own.
#pragma once

#include "operator/model.hpp"

namespace calor {

bool has_initial(const Problem& problem);

/// Collective. A node that regions share gets the temperature at which its box holds the heat of its parts. Held nodes
/// do not have their values yet.
Handle<Vec> initial_temperature(const Model& model, double time);

/// Collective. Gives each lumped node of a state its own start. Without one, a node starts from 0 as the solid does; if
/// it needs only a guess, that is the solid's mean.
void start_nodes(const Model& model, double time, Vec state);

}  // namespace calor
