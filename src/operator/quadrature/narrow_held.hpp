// Held faces whose temperature varies too sharply for the nodes.
#pragma once

#include "operator/model.hpp"

namespace calor {

/// Replaces such a face's entries of `values`, which are those of Held::values(), by means over each node's part of it.
/// Not collective, but may throw on one rank alone.
void average_narrow_holds(const Model& model, const Instant& when, std::vector<double>& values);

}  // namespace calor
