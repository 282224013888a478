// The probes, the lumped nodes and the links between those, by name. Every function is collective.
#pragma once

#include "figures/figures.hpp"
#include "operator/balance.hpp"

namespace calor {

/// Fills in the probes, the nodes and the links. `balance` gives the time and the switches.
Readings read_sensors(const Balance& balance, Vec temperature);

/// Gives the lumped nodes of a state the temperatures that `nodes` has for them.
void copy_nodes(const Model& model, const Named<double>& nodes, Vec temperature);

}  // namespace calor
