// How a nonlinear steady problem is solved.
#pragma once

#include "problem/plan/choices.hpp"

namespace calor {

struct Problem;

struct NewtonPlan {
  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

NewtonPlan plan_newton(const Problem& problem, const Choices& choices);

}  // namespace calor
