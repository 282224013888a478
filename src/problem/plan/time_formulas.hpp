// The formulas that drive a run, and how they change with time.
#pragma once

#include <vector>

#include "formula/graph.hpp"

namespace calor {

struct Problem;

struct TimedFormula {
  Expression formula;
  Bounds extent;  ///< a box around all that it acts on
};

/// The loads, held values and conductivities that depend on t.
std::vector<TimedFormula> formulas_of_time(const Problem& problem);

/// For each node of a graph, whether it is constant in t between instants that are the same at all places.
std::vector<bool> stepwise_nodes(const formula::Graph& graph);

}  // namespace calor
