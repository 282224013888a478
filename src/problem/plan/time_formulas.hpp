// The formulas that drive a run, and how they change with time.
#pragma once

#include <vector>

#include "formula/graph.hpp"
#include "problem/formulas.hpp"

namespace calor {

struct TimedFormula {
  Expression formula;
  Bounds extent;  ///< a box around all that it acts on
};

/// Those that depend on t or on a switch.
std::vector<TimedFormula> formulas_of_time(const Problem& problem, Roles roles = balance_roles);

std::vector<TimedFormula> with_switches(std::vector<TimedFormula> formulas, const double* states);

/// For each node of a graph, whether it is constant in t between instants that are the same at all places.
std::vector<bool> stepwise_nodes(const formula::Graph& graph);

}  // namespace calor
