// How the linear systems are solved.
#pragma once

#include "problem/plan/choices.hpp"

namespace calor {

struct Problem;

struct LinearPlan {
  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

LinearPlan plan_linear(const Problem& problem, const Choices& choices);

}  // namespace calor
