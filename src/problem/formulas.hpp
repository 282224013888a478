// The one list of a Problem's formulas.
#pragma once

#include <functional>
#include <vector>

#include "problem/problem.hpp"

namespace calor {

/// What a formula is for. Roles are bits, so that several make a set.
enum Role : unsigned {
  conductivity_role = 1U << 0,
  cross_conductivity_role = 1U << 1,
  contact_role = 1U << 2,
  capacity_role = 1U << 3,  ///< a density or a specific heat
  heat_role = 1U << 4,      ///< a source, a flux, or a region's power
  htc_role = 1U << 5,
  emissivity_role = 1U << 6,
  ambient_role = 1U << 7,
  held_face_role = 1U << 8,
  held_role = 1U << 9,  ///< the temperature of a region, of a void's walls or of a lumped node
  node_power_role = 1U << 10,
  link_role = 1U << 11,
  initial_role = 1U << 12,
  exact_role = 1U << 13,
  shape_role = 1U << 14,
  condition_role = 1U << 15,  ///< of a switch, or of -stop_when
};
using Roles = unsigned;

inline constexpr Roles conduction_roles = conductivity_role | cross_conductivity_role | contact_role;
inline constexpr Roles load_roles = heat_role | htc_role | emissivity_role | ambient_role;
inline constexpr Roles network_roles = node_power_role | link_role;
/// All that the net inflow of heat is made of.
inline constexpr Roles balance_roles = conduction_roles | load_roles | held_face_role | held_role | network_roles;
/// The temperatures that a case gives.
inline constexpr Roles temperature_roles = ambient_role | held_face_role | held_role | initial_role;
inline constexpr Roles all_roles = ~0U;

/// Where a formula stands.
struct FormulaUse {
  Role role;
  int slot;       ///< the same in every problem with these regions, nodes and switches, whichever formulas are given
  Bounds extent;  ///< a box around all that it acts on
  std::optional<int> node;  ///< the lumped node that it belongs to, or that its surface is tied to
};

/// Visits each formula that is given and has one of `roles`. A tie's own reading of its node is no formula.
void for_each_formula(const Problem& problem, Roles roles,
                      const std::function<void(const Expression&, const FormulaUse&)>& visit);

/// In that order, which parameters do not change.
std::vector<Expression> formulas_of(const Problem& problem, Roles roles = all_roles);

Problem with_formulas_changed(Problem problem, Roles roles, const std::function<Expression(const Expression&)>& change);

/// Whether two problems give the same formulas with these roles, in the same places.
bool formulas_agree(const Problem& a, const Problem& b, Roles roles);

}  // namespace calor
