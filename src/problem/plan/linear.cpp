#include "problem/plan/linear.hpp"

#include "problem/problem.hpp"

namespace calor {

std::string LinearPlan::describe() const { return ""; }

LinearPlan plan_linear(const Problem& /*problem*/, const Choices& /*choices*/) { return {}; }

}  // namespace calor
