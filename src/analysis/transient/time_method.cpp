#include "analysis/transient/time_method.hpp"

#include "analysis/transient/exponential.hpp"

namespace calor {
namespace {

/// A first step may change a node by this many tolerances, because its error is a small part of its change.
constexpr double first_change_in_tolerances = 100;
/// Of the run; a sudden start must not make the first step vanish.
constexpr double least_first_step = 1e-12;

}  // namespace

double TimeMethod::time_to_change(double kelvin, double limit)
{
  const Handle<Vec> rates = equation_.create_state();
  equation_.rate(time_of(ts_), solution_of(ts_), rates);
  const double fastest = norm_of(rates, NORM_INFINITY);
  return fastest * limit > kelvin ? kelvin / fastest : limit;
}

double TimeMethod::first_step(const Outlook& outlook)
{
  double tolerance = 0;
  check(TSGetTolerances(ts_, &tolerance, nullptr, nullptr, nullptr));
  return std::clamp(time_to_change(first_change_in_tolerances * tolerance, outlook.duration),
                    least_first_step * outlook.duration, outlook.duration / cautious_steps);
}

/// A step that was cut short says little of a full one.
double TimeMethod::next_step(const LastStep& last) const
{
  return last.is_whole && last.proposed > last.tried ? std::max(last.proposed, last.planned) : last.proposed;
}

std::unique_ptr<TimeMethod> make_time_method(HeatEquation& equation, TS ts)
{
  const std::string& type = equation.plan().type;
  if (type == ftcs_name) return make_ftcs(equation, ts);
  if (type == rkl2_name) return make_rkl2(equation, ts);
  if (type == exponential_name) return std::make_unique<Exponential>(equation, ts);
  return make_petsc_method(equation, ts);
}

}  // namespace calor
