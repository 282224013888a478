#include "problem/plan/newton.hpp"

#include "problem/problem.hpp"

namespace calor {

std::string NewtonPlan::describe() const { return ""; }

NewtonPlan plan_newton(const Problem& /*problem*/, const Choices& /*choices*/) { return {}; }

}  // namespace calor
