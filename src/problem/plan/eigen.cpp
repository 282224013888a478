#include "problem/plan/eigen.hpp"

#include "problem/problem.hpp"

namespace calor {

std::string EigenPlan::describe() const { return ""; }

EigenPlan plan_eigen(const Problem& /*problem*/, const Choices& /*choices*/) { return {}; }

}  // namespace calor
