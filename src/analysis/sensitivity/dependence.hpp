// How a case depends on a parameter, judged by comparing it at nearby values. Nothing here is collective.
#pragma once

#include "problem/formulas.hpp"

namespace calor {

/// The ranges of t and T that a run covers.
struct RunRanges {
  Interval times, temperatures;
};

/// The formulas that give values, and not places or instants.
inline constexpr Roles value_roles = all_roles & ~(shape_role | condition_role);

/// The largest change of any input, over that input's size; 0 where no input has both.
double relative_change(const Problem& from, const Problem& to, const RunRanges& ranges);

enum class Curvature { none, smooth, kink };

/// The worst of any input between `low` and `high`. A jump counts as a kink.
Curvature curvature_of(const Problem& low, const Problem& middle, const Problem& high, const RunRanges& ranges);

bool moves_shapes(const Problem& from, const Problem& to);
bool moves_boxes_alone(const Problem& from, const Problem& to);
/// About the farthest that a surface moves; 0 if the samples have missed it.
double travel_of_surfaces(const Problem& from, const Problem& to);
bool moves_probes(const Problem& from, const Problem& to);

/// What the change does that the discrete equations cannot follow smoothly, if anything.
std::optional<std::string> why_not_smooth(const Problem& from, const Problem& to);

}  // namespace calor
