#include "problem/plan/time_formulas.hpp"

#include <algorithm>
#include <cmath>

#include "formula/table.hpp"
#include "problem/problem.hpp"

namespace calor {

std::vector<TimedFormula> formulas_of_time(const Problem& problem, Roles roles)
{
  std::vector<TimedFormula> formulas;
  const auto add = [&](const Expression& formula, const Bounds& extent) {
    if (formula.depends_on(Variable::t)) formulas.push_back({formula, extent});
  };
  for (const Material* material : materials_of(problem))
    if (material && problem.derive_source && roles & heat_role)
      add(manufactured_source(problem, *material), bounding_box(problem.grid));
  for_each_formula(problem, roles, [&](const Expression& formula, const FormulaUse& use) { add(formula, use.extent); });
  return formulas;
}

std::vector<TimedFormula> with_switches(std::vector<TimedFormula> formulas, const double* states)
{
  for (TimedFormula& timed : formulas) timed.formula = timed.formula.with_switches(states);
  return formulas;
}

std::vector<bool> stepwise_nodes(const formula::Graph& graph)
{
  using formula::Op;
  std::vector<bool> stepwise;
  for (const formula::Node& node : graph) {
    const bool is_staircase = node.op == Op::less || node.op == Op::less_equal || node.op == Op::floor ||
                              (node.op == Op::table && node.table->slope_bounds({-HUGE_VAL, HUGE_VAL}) == Interval{});
    if (node.op == Op::variable) stepwise.push_back(node.variables != only(Variable::t));
    else if (is_staircase && node.variables == only(Variable::t)) stepwise.push_back(true);
    else stepwise.push_back(std::ranges::all_of(node.operands, [&](int n) { return n < 0 || stepwise[n]; }));
  }
  return stepwise;
}

}  // namespace calor
