// How modes and spectra are found.
#pragma once

#include "problem/plan/choices.hpp"

namespace calor {

struct Problem;

struct EigenPlan {
  /// One line for -dry_run; empty where the run has no use for this part.
  [[nodiscard]] std::string describe() const;
};

EigenPlan plan_eigen(const Problem& problem, const Choices& choices);

}  // namespace calor
