// How a transient run steps.
#pragma once

#include "problem/plan/choices.hpp"

namespace calor {

struct Problem;

struct TimePlan {
  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

TimePlan plan_time(const Problem& problem, const Choices& choices);

}  // namespace calor
