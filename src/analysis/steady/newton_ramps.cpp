// Continuation with a secant predictor: Allgower and Georg, Numerical Continuation Methods (1990).
#include "analysis/steady/newton_ramps.hpp"

#include <cmath>

namespace calor {

/// On a ramp, a node's distance from the jump is in proportion to the width, so the predictor keeps it there.
void narrow_ramps(const Balance& balance, Newton& newton, Vec temperature)
{
  const Model& model = balance.model();
  const Handle<Vec> reached = model.create_state(), slope = model.create_state();
  const auto solve_with = [&](double widening) {
    Problem problem = model.problem();
    problem.plan.newton.jump_width *= widening;
    const Model stage(model.grid(), problem, &model);
    Balance staged(stage, &balance);
    return newton.solve(steady_equations(staged), {LineSearch::backtracking, 30, false, 1e-6});
  };
  double widening = 4 / NewtonPlan::ramp_share;  // so that the first guess lies on the ramp
  if (!solve_with(widening)) return;
  check(VecCopy(temperature, reached));
  for (double factor = 2; factor > 1.05 && !newton.is_spent();) {
    const double next = std::max(widening / factor, 1.0);
    check(VecWAXPY(temperature, next - widening, slope, reached));
    if (next == 1) return;
    if (!solve_with(next)) {
      factor = std::sqrt(factor);
      continue;
    }
    check(VecAXPBYPCZ(slope, 1 / (next - widening), -1 / (next - widening), 0, temperature, reached));
    check(VecCopy(temperature, reached));
    widening = next;
    factor = std::min(factor * factor, 4.0);
  }
}

}  // namespace calor
