#include "problem/plan/time.hpp"

#include "problem/problem.hpp"

namespace calor {

std::string TimePlan::describe() const { return ""; }

TimePlan plan_time(const Problem& /*problem*/, const Choices& /*choices*/) { return {}; }

}  // namespace calor
