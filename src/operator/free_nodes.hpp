// The elimination of held and void nodes from a stencil.
#pragma once

#include "operator/balance.hpp"

namespace calor {

/// The films of `loads`, and links to held nodes, join the sink. A node that is not free gets the idle diagonal alone.
Stencil<double> on_free_nodes(const Stencil<double>& all, const Balance& balance, const RowTable<double>& loads,
                              const RowTable<double>* capacity, double idle_diagonal);

}  // namespace calor
