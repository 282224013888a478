// How a Problem is solved. It is decided once, in this folder, from the values of options and never from their
// presence.
#pragma once

#include "problem/plan/eigen.hpp"
#include "problem/plan/linear.hpp"
#include "problem/plan/newton.hpp"
#include "problem/plan/time.hpp"

namespace calor {

struct SolverPlan {
  LinearPlan linear;
  NewtonPlan newton;
  TimePlan time;
  EigenPlan eigen;
  std::set<std::string> claimed;  ///< the options that take effect through the plan alone

  /// In K, of the ramp that stands in for each jump of a load with T. 0 keeps the jumps.
  [[nodiscard]] double jump_width() const { return newton.is_used ? newton.jump_width : time.jump_width; }
};

/// Refuses, by name, the choices that do not suit the problem or each other.
SolverPlan make_plan(const Problem& problem, const Choices& choices);

}  // namespace calor
