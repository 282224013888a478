// Continuation with a secant predictor: Allgower and Georg, Numerical Continuation Methods (1990).
#include "analysis/steady/newton_ramps.hpp"

#include <cmath>

namespace calor {
namespace {

constexpr double ramp_fraction = 1e-6;

double usual_ramp_width(Problem problem)
{
  double highest = 0;
  for (const Expression* formula : load_formulas(problem))
    if (const double first = formula->next_break(Variable::T, -1e9);
        std::abs(first) < 1e8 && formula->jumps_with(Variable::T))
      highest = std::max(highest, std::abs(first));
  return ramp_fraction * (highest > 0 ? highest : 1);
}

Problem with_ramps(Problem problem, double width)
{
  for (Expression* formula : load_formulas(problem)) *formula = formula->smoothed(Variable::T, width);
  if (problem.with_parameters)
    problem.with_parameters = [sharp = problem.with_parameters, width](const Parameters& values) {
      return with_ramps(sharp(values), width);
    };
  return problem;
}

}  // namespace

RampedModel::RampedModel(const Model& sharp, double widening)
    : ramped_problem(with_ramps(sharp.problem(), widening * usual_ramp_width(sharp.problem()))),
      ramped_model(sharp.grid(), ramped_problem, &sharp)
{
}

/// On a ramp, a node's distance from the jump is in proportion to the width, so the predictor keeps it there.
void narrow_ramps(const Model& sharp, const Balance& balance, Newton& newton, Vec temperature)
{
  const Handle<Vec> reached = sharp.grid().create_vector(), slope = sharp.grid().create_vector();
  const auto solve_with = [&](double widening) {
    const RampedModel stage(sharp, widening);
    Balance staged(stage.ramped_model, &balance);
    return newton.solve(steady_equations(staged), {LineSearch::backtracking, 30, false, 1e-6});
  };
  double widening = 4 / ramp_fraction;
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
