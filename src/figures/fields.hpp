// Whole fields at the nodes, and the figures that sum them up. Every function is collective.
#pragma once

#include "figures/figures.hpp"
#include "operator/balance.hpp"

namespace calor {

/// Writes `formula` at the solid nodes, and leaves the others.
void evaluate_field(const Geometry& geometry, const Expression& formula, double time, Vec field);

/// A copy of the nodes' entries with NaN in voids.
Handle<Vec> with_voids_blank(const Geometry& geometry, Vec field);

/// Copies the solid nodes of a stored field, and refuses one that has no value at some of them.
void copy_restart(const Geometry& geometry, Vec stored, Vec field);

/// The least and the largest value at a solid node; infinite if any is not finite.
Interval range_of(const Geometry& geometry, Vec field);

/// The same over a whole state, or with those further unknowns alone at which `counted` is not 0.
Interval range_of(const Model& model, Vec state, const StateTable* counted = nullptr);

Statistics statistics_of(const Geometry& geometry, Vec field);
/// The extremes are those of the solid and its surfaces, not of nodes that lie beyond them.
Statistics statistics_of(const Balance& balance, Vec field);
/// Over the solid cells of each region that is not void and has any.
Named<Statistics> region_statistics(const Model& model, Vec field);

/// Over the solid nodes, with those of a periodic seam at both its ends.
ErrorNorms error_norms(const Geometry& geometry, const Expression& exact, double time, Vec field);

}  // namespace calor
