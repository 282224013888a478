#include "problem/plan/plan.hpp"

namespace calor {

SolverPlan make_plan(const Problem& problem, const Choices& choices)
{
  return {plan_linear(problem, choices), plan_newton(problem, choices), plan_time(problem, choices),
          plan_eigen(problem, choices), choices.claimed()};
}

}  // namespace calor
