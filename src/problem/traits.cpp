#include "problem/traits.hpp"

#include <algorithm>
#include <cmath>

#include "problem/formulas.hpp"

namespace calor {
namespace {

/// Whether a term's derivative by T, or by a sensor, depends on t.
bool slope_follows_time(const Expression& term)
{
  const auto by_sensor = [&](int sensor) { return term.derivative_by_sensor(sensor).depends_on(Variable::t); };
  return term.depends_on(Variable::t) &&
         (term.derivative(Variable::T).depends_on(Variable::t) || std::ranges::any_of(term.sensors(), by_sensor));
}

void judge_formula(const Expression& formula, const FormulaUse& use, Traits& traits)
{
  const std::string& option = formula.label();
  const bool by_temperature = formula.depends_on(Variable::T), by_time = formula.depends_on(Variable::t);
  const bool by_state = formula.variables() & of_state, radiates = use.role == emissivity_role && !formula.is_zero();
  const bool is_factor = use.role & (conduction_roles | htc_role | link_role);  // of a difference of temperatures
  const bool is_nonlinear = radiates || (is_factor ? by_state : !formula.is_affine_in(of_state));
  traits.is_linear.spoil_if(is_nonlinear, option);
  traits.is_constant.spoil_if(is_nonlinear || (is_factor ? by_time : slope_follows_time(formula)), option);

  const auto is_another = [&](int sensor) { return use.role != node_power_role || sensor != use.node; };
  const bool feeds_back = std::ranges::any_of(formula.sensors(), is_another);
  const bool joins_unknowns = use.role & (conduction_roles | link_role) || (use.node && use.role & load_roles);
  traits.is_open_loop.spoil_if(feeds_back, option);
  traits.is_stencil_alone.spoil_if(feeds_back, option);
  traits.is_symmetric.spoil_if(feeds_back || (joins_unknowns && use.role != heat_role && is_nonlinear), option);

  if (use.role & conduction_roles) {
    traits.conduction_is_linear.spoil_if(by_temperature, option);
    traits.conduction_is_constant.spoil_if(by_temperature || by_time, option);
  }
  traits.loads_are_continuous.spoil_if(use.role & load_roles && formula.jumps_with(Variable::T), option);
}

Interval given_temperatures(const Problem& problem, double time)
{
  Interval given{HUGE_VAL, -HUGE_VAL};
  const Bounds box = bounding_box(problem.grid);
  // In a steady run the start is only a guess.
  const Roles roles = problem.analysis == Analysis::transient ? temperature_roles : temperature_roles & ~initial_role;
  for (const Expression& temperature : formulas_of(problem, roles)) {
    if (temperature.reads_map()) continue;  // each rank knows only its own pixels
    const auto [low, high] = temperature.bounds({box[0], box[1], box[2], {time, time}, {}});
    if (std::isfinite(low) && std::isfinite(high)) given = {std::min(given.low, low), std::max(given.high, high)};
  }
  return given.low <= given.high ? given : Interval{};
}

}  // namespace

Traits traits_of(const Problem& problem)
{
  Traits traits;
  for (const LumpedNode& node : problem.nodes) traits.is_stencil_alone.spoil_if(true, "the node " + node.name);
  for_each_formula(problem, balance_roles,
                   [&](const Expression& formula, const FormulaUse& use) { judge_formula(formula, use, traits); });
  traits.capacity_is_constant.spoil_if(any_material(problem, [](const Material& one) { return one.latent_heat != 0; }),
                                       "latent heat");
  for (const Expression& factor : formulas_of(problem, capacity_role))
    traits.capacity_is_constant.spoil_if(factor.depends_on(Variable::T), factor.label());
  return traits;
}

double distance_to_jumps(const Problem& problem, double time)
{
  constexpr double below_any_temperature = -1e4;
  constexpr int most_breaks = 100;  // a staircase such as floor(T) has no last one
  std::vector<Expression> loads = formulas_of(problem, load_roles);
  std::erase_if(loads, [](const Expression& load) { return !load.jumps_with(Variable::T); });
  if (loads.empty()) return 0;

  const Interval given = given_temperatures(problem, time);
  double nearest = HUGE_VAL;
  for (const Expression& load : loads) {
    double jump = below_any_temperature;
    for (int count = 0; count < most_breaks && jump < given.high; ++count) {
      jump = load.next_break(Variable::T, jump);
      if (const double way = std::max(jump - given.low, given.high - jump); way > 0) nearest = std::min(nearest, way);
    }
  }
  const double way = std::isfinite(nearest) ? nearest : given.high - given.low;
  return way > 0 ? way : 1;
}

}  // namespace calor
