// The heat that enters the solid through each face, held region and void.
//
// A held node takes in whatever its own balance lacks, so the flows add up to the sources to the solver's tolerance.
#pragma once

#include "figures/figures.hpp"
#include "operator/balance.hpp"
#include "operator/storage.hpp"

namespace calor {

struct HeatFlows {
  Named<double> each;
  double source = 0;
  double net = 0;      ///< into all unknowns: the flows, the sources and what the lumped nodes take in
  double largest = 0;  ///< of them or, where parts of one cancel, of what passes through the solid
};

/// Those of HeatFlows::each.
std::vector<std::string> flow_names(const Model& model);

/// Collective. `balance` must be up to date. `storage` counts the heat that warms the held nodes themselves.
HeatFlows measure_heat_flows(const Balance& balance, Vec temperature, const Storage* storage = nullptr);

}  // namespace calor
