// What keeps the temperature of a body: a held node, or a heat flow that depends on that temperature.
#pragma once

#include "operator/balance.hpp"
#include "operator/bodies.hpp"

namespace calor {

/// Collective. Joined through the lumped nodes too. `balance` must be up to date for `temperature`, here and below.
Bodies bodies_of(const Balance& balance, Vec temperature);

/// Collective. For each body, whether it is an island: one that nothing keeps.
std::vector<bool> find_islands(const Balance& balance, Vec temperature, const Bodies& bodies);

/// Collective. For each body, 1 if a load on it reads a sensor, and else 0.
std::vector<double> find_fed_bodies(const Balance& balance, const Bodies& bodies);

/// Collective. Refuses an island of lumped nodes that store no heat, which has no temperature even in time.
void refuse_idle_nodes(const Model& model, const Bodies& bodies, const std::vector<bool>& is_island);

/// Collective. The name of the first lumped node in a body that `wanted` selects, if there is one.
std::optional<std::string> first_node_in(const Model& model, const Bodies& bodies,
                                         const std::function<bool(int body)>& wanted);

}  // namespace calor
