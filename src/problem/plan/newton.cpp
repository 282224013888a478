#include "problem/plan/newton.hpp"

#include <cmath>

#include "petsc/error.hpp"
#include "problem/formulas.hpp"
#include "problem/problem.hpp"

namespace calor {
namespace {

Expression at_fraction_of(const Bounds& domain, Expression formula, double fraction)
{
  for (int axis = 0; axis < 3; ++axis)
    formula = formula.substitute(Variable(axis), std::lerp(domain[axis].low, domain[axis].high, fraction));
  return formula;
}

/// Whether two formulas of T keep one ratio, wherever both have a value.
bool are_proportional(const Expression& a, const Expression& b)
{
  std::optional<double> ratio;
  for (const double temperature : {0.013, 0.37, 3.1, 47.0, 310.0, 560.0, 1130.0}) {
    const Points point{1, {}, 0, {nullptr, temperature}};
    double one = 0, other = 0;
    if (!a.try_evaluate(point, &one) || !b.try_evaluate(point, &other) || other == 0) continue;
    if (!ratio) ratio = one / other;
    if (std::abs(one / other - *ratio) > 1e-12 * std::abs(*ratio)) return false;
  }
  return true;
}

/// Samples suffice: the solution is checked against the true balance.
std::optional<Expression> find_common_law(const Problem& problem, const Traits& traits)
{
  std::vector<Expression> formulas = formulas_of(problem, conductivity_role | cross_conductivity_role);
  std::erase_if(formulas, [](const Expression& k) { return k.is_zero(); });
  const auto suits = [](const Expression& k) {
    return k.depends_on(Variable::T) && !k.jumps_with(Variable::T) && !k.reads_map();
  };
  if (problem.derive_source || !traits.is_stencil_alone || !formulas_of(problem, contact_role).empty() ||
      formulas.empty() || !std::ranges::all_of(formulas, suits))
    return {};
  const Expression law = at_fraction_of(problem.grid.domain, formulas.front(), 0.53);
  for (const Expression& k : formulas)
    for (const double fraction : {0.11, 0.53, 0.87})
      if (!are_proportional(at_fraction_of(problem.grid.domain, k, fraction), law)) return {};
  return law;
}

void refuse_unsuited(const Problem& problem, const Traits& traits, const Choices& choices)
{
  if (problem.solver.full_multigrid || problem.solver.stop_on_change)
    throw bad_input(problem.solver.full_multigrid ? "-full_multigrid" : "-stop_on_change",
                    " is for linear problems, and this one is not");
  if (choices.number("-snes_grid_sequence").value_or(0) > 0 || choices.word("-snes_type") == "fas")
    throw bad_input(
        "-snes_grid_sequence and -snes_type fas need the model on coarser grids, which calor does not make");
  if (choices.is_on("-snes_fd_color") && !choices.is_on("-snes_fd_color_use_mat") &&
      std::ranges::count(problem.grid.periodic, true))
    throw bad_input("-snes_fd_color cannot colour a periodic DMDA: add -snes_fd_color_use_mat");
  if (choices.is_on("-snes_fd_color") && !traits.is_stencil_alone)
    throw bad_input("-snes_fd_color cannot be combined with ", traits.is_stencil_alone.obstacle(), ": use -snes_fd");
  for (const std::string& name : choices.names("-")) {
    const std::string type = choices.word(name).value_or("");
    if (name.ends_with("snes_type") && !is_one_of(type, {"newtonls", "newtontr", "newtontrdc", "ksponly", "nrichardson",
                                                         "ngmres", "anderson", "qn", "ncg"}))
      throw bad_input(name, " ", type,
                      " does not suit calor: use newtonls, newtontr, newtontrdc, ksponly, nrichardson, ",
                      "ngmres, anderson, qn or ncg");
  }
}

}  // namespace

std::string NewtonPlan::describe() const
{
  if (!is_used) return "";
  return text(type, common_law ? " in Kirchhoff's variable" : "", differences ? ", with a Jacobian by differences" : "",
              own_line_search ? ", backtracking" : "", inexact ? ", inexact steps" : "",
              jump_width > 0 ? ", with ramps for the loads' jumps" : "");
}

NewtonPlan plan_newton(const Problem& problem, const Traits& traits, const Choices& choices)
{
  NewtonPlan plan;
  plan.is_used = problem.analysis == Analysis::steady && !traits.is_linear;
  if (!plan.is_used) return plan;
  refuse_unsuited(problem, traits, choices);

  const auto any_on = [&](std::initializer_list<const char*> names) {
    return std::ranges::any_of(names, [&](const char* name) { return choices.is_on(name); });
  };
  const auto exceeds = [&](const char* name, double value) { return choices.number(name).value_or(value) > value; };
  const auto tunes_search = [](const std::string& name) {
    return !is_one_of(name, {"-snes_linesearch_type", "-snes_linesearch_monitor", "-snes_linesearch_damping"});
  };
  plan.jump_width = NewtonPlan::ramp_share * distance_to_jumps(problem, 0);
  plan.type = choices.word("-snes_type").value_or(plan.type);
  plan.fills_by_differences = any_on({"-snes_fd", "-snes_fd_color"});
  plan.differences = plan.fills_by_differences || any_on({"-snes_mf", "-snes_mf_operator"});
  plan.own_line_search =
      plan.type == "newtonls" && choices.word("-snes_linesearch_type").value_or("shell") == "shell" &&
      std::ranges::none_of(choices.names("-snes_linesearch_"), tunes_search) && !choices.any_starts("-npc_");
  plan.inexact = plan.own_line_search && !choices.is_on("-snes_ksp_ew") &&
                 choices.number("-ksp_rtol").value_or(LinearPlan::default_tolerance) == LinearPlan::default_tolerance;
  plan.improves_balance = !exceeds("-snes_rtol", NewtonPlan::default_tolerance) && !exceeds("-snes_atol", 1e-50) &&
                          !exceeds("-snes_stol", NewtonPlan::default_step_tolerance);
  // Whoever looks at the matrix expects the residual's own derivative.
  const bool shows_jacobian = choices.any_starts("-snes_test") || choices.any_starts("-snes_compare") ||
                              choices.any_starts("-ksp_view_") || choices.any_starts("-mat_view");
  plan.overwrites_residual = plan.inexact && !shows_jacobian && !choices.any_starts("-ksp_monitor_") &&
                             !choices.any_starts("-ksp_guess_") && !choices.is_on("-ksp_knoll") &&
                             !choices.is_on("-ksp_initial_guess_nonzero");
  if (plan.own_line_search && !plan.differences && !shows_jacobian) plan.common_law = find_common_law(problem, traits);
  return plan;
}

}  // namespace calor
