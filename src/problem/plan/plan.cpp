#include "problem/plan/plan.hpp"

namespace calor {

SolverPlan make_plan(const Problem& problem, const Choices& choices)
{
  const Traits traits = traits_of(problem);
  return {plan_linear(problem, traits, choices), plan_newton(problem, traits, choices),
          plan_time(problem, traits, choices), plan_eigen(problem, choices), choices.claimed()};
}

}  // namespace calor
