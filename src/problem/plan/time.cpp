#include "problem/plan/time.hpp"

#include <cmath>

#include "petsc/error.hpp"
#include "problem/plan/time_formulas.hpp"
#include "problem/problem.hpp"

namespace calor {
namespace {

/// A ramp's width, over the way to its jump. A narrower one would cost many steps, and buy less than their error.
constexpr double ramp_share_in_time = 5e-4;

/// The option that keeps the equation from being C dT/dt = f - K T between the jumps of f, with a symmetric K; empty if
/// none does.
std::string obstacle_to_exponential(const Problem& problem, const Traits& traits)
{
  for (const Trait& needed : {traits.capacity_is_constant, traits.is_constant, traits.is_symmetric})
    if (!needed) return needed.obstacle();
  for (const Expression& load : formulas_of(problem, load_roles | node_power_role))
    if (load.variables() & of_state) return load.label();
  for (const TimedFormula& timed : formulas_of_time(problem))
    if (!stepwise_nodes(timed.formula.graph()).back()) return timed.formula.label();
  return "";
}

/// At least this many.
double rough_node_count(const GridSettings& grid)
{
  double count = 1;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double length = grid.domain[axis].high - grid.domain[axis].low;
    count *= std::ldexp(grid.spacing ? length / (*grid.spacing)[axis] + 1 : double(grid.nodes[axis]), grid.refinements);
  }
  return count;
}

/// On a small grid any method is cheap. Sensitivities follow the steps, and so need those of an error estimate.
std::string default_stepper(const Problem& problem, const Traits& traits, const Choices& choices)
{
  const bool asks_for_stages =
      choices.any_starts("-ts_arkimex") || choices.word("-ts_adapt_type").value_or("basic") != "basic" ||
      choices.is_on("-snes_mf_operator") || choices.is_on("-snes_test_jacobian") || choices.number("-ts_atol");
  const bool pays = rough_node_count(problem.grid) >= 4000 && problem.sensitivity_keys.empty();
  return pays && !asks_for_stages && obstacle_to_exponential(problem, traits).empty() ? exponential_name : "arkimex";
}

std::string variant_of(const std::string& type, const Choices& choices)
{
  return choices.word(type == "bdf" ? "-ts_bdf_order" : "-ts_" + type + "_type").value_or("");
}

int order_of_stepper(const std::string& type, const Choices& choices)
{
  const std::string variant = variant_of(type, choices);
  if (type == "theta") return choices.number("-ts_theta_theta").value_or(0.5) == 0.5 ? 2 : 1;
  if (is_one_of(type, {"euler", ftcs_name, "beuler"}) || variant.starts_with('1') || variant == "theta1") return 1;
  const bool is_higher = is_one_of(type, {"rk", "arkimex", "rosw", exponential_name}) &&
                         (variant.empty() || (variant[0] >= '3' && variant[0] <= '9'));
  return is_higher ? 3 : 2;
}

bool estimates_error(const std::string& type, const Choices& choices)
{
  return !is_one_of(type, {"euler", "ssp", ftcs_name}) &&
         !is_one_of(type + " " + variant_of(type, choices),
                    {"rk 1fe", "rk 2b", "rk 3", "rk 4", "arkimex prssp2", "arkimex bpr3", "arkimex ars443",
                     "rosw theta1", "rosw theta2"});
}

TimePlan::Pace pace_of(const TimePlan& plan, const Choices& choices)
{
  const bool is_named = choices.word("-ts_type").has_value(), can_adapt = estimates_error(plan.type, choices);
  const std::string control =
      choices.word("-ts_adapt_type").value_or(can_adapt && !(is_named && plan.step) ? "basic" : "none");
  if (control == "none") return plan.step ? TimePlan::Pace::fixed : TimePlan::Pace::automatic;
  if (!can_adapt)
    throw bad_input("-ts_type ", plan.type, " has no error estimate, so it cannot be combined with -ts_adapt_type");
  if (!is_one_of(control, {"basic", "dsp"}))
    throw bad_input("-ts_adapt_type ", control, " does not suit calor: use none, basic or dsp");
  return TimePlan::Pace::adaptive;
}

void refuse_unsuited_stepping(const TimePlan& plan, const Problem& problem, const Traits& traits,
                              const Choices& choices)
{
  if (!plan.is_explicit() &&
      !is_one_of(plan.type, {"beuler", "cn", "theta", "alpha", "bdf", "arkimex", "dirk", "rosw", exponential_name}))
    throw bad_input("-ts_type ", plan.type,
                    " does not suit calor: use euler, rk, ssp, ftcs, rkl2, beuler, cn, theta, alpha, bdf, arkimex, "
                    "rosw or exponential");
  if (plan.step && !(*plan.step > 0 && std::isfinite(*plan.step))) throw bad_input("-ts_dt must be positive");
  for (const char* name : {"-ts_time_span", "-ts_eval_times"})
    if (choices.any_starts(name)) throw bad_input(name, " does not suit calor: use -output_times");
  for (const char* prefix :
       {"-ts_save_trajectory", "-ts_trajectory", "-ts_adjoint", "-ts_convergence", "-ts_run_steps", "-ts_rhs_jacobian",
        "-ts_fd_color", "-ts_use_splitrhs", "-ts_rk_multirate", "-ts_arkimex_fastslowsplit", "-ts_monitor_error"})
    if (choices.any_starts(prefix)) throw bad_input(choices.names(prefix).front(), " does not suit calor's equation");

  if (const std::string obstacle = plan.is_exponential() ? obstacle_to_exponential(problem, traits) : "";
      !obstacle.empty())
    throw bad_input(
        "-ts_type exponential needs a linear case with fixed properties, whose loads are constant between "
        "jumps, so it cannot be combined with ",
        obstacle);
  if (plan.is_exponential() && plan.is_adaptive() && !problem.sensitivity_keys.empty())
    throw bad_input("-ts_type exponential takes steps too long for -sensitivity: add -ts_dt, or use arkimex");
  if (plan.is_explicit() || plan.is_exponential()) return;

  if (plan.type == "rosw" && !plan.is_adaptive() && (plan.has_fronts || plan.jump_width > 0))
    throw bad_input(
        "-ts_type rosw with a fixed step cannot be combined with latent heat or a load that jumps with T, "
        "whose kinks make it unstable: leave out -ts_dt, or use bdf or arkimex");
  if (const std::string variant = variant_of(plan.type, choices);
      plan.type == "rosw" && variant.find("ssp") != variant.npos)
    throw bad_input("-ts_rosw_type ", variant, " has explicit stages, which do not suit calor's equation");
  // With other parameters, one solve of a stage in PETSc 3.18 gives only alpha_f / alpha_m of its heat.
  for (const std::string& name : choices.names("-ts_alpha_"))
    if (choices.number(name) != (name == "-ts_alpha_radius" ? 1 : 0.5))
      throw bad_input(name, " does not suit calor, which takes -ts_type alpha with its defaults only: use bdf");
  for (const char* name : {"-snes_mf", "-snes_fd", "-snes_fd_color", "-snes_fd_operator"})
    if (choices.is_on(name))
      throw bad_input(name, " leaves an implicit step without its preconditioner: use -snes_mf_operator");
  if (choices.number("-snes_grid_sequence").value_or(0) != 0 || choices.any_starts("-npc_"))
    throw bad_input("-snes_grid_sequence and -npc_ options do not suit an implicit step");
  const std::string solver = choices.word("-snes_type").value_or("ksponly");
  if (plan.type == "rosw" && (solver != "ksponly" || plan.differences_jacobian))
    throw bad_input("-ts_type rosw solves one linear system in a stage, so it cannot be combined with -snes_type ",
                    "or -snes_mf_operator");
  if (!is_one_of(solver, {"ksponly", "newtonls", "newtontr"}))
    throw bad_input("-snes_type ", solver, " does not suit an implicit step: use newtonls, newtontr or ksponly");
}

}  // namespace

std::string TimePlan::describe() const
{
  if (type.empty()) return "";
  if (pace == Pace::fixed) return text(type, ", steps of ", step.value_or(0), " s");
  if (pace == Pace::automatic) return text(type, ", steps that suit the grid and the loads");
  if (absolute_tolerance) return text(type, ", adaptive to ", *absolute_tolerance, " K");
  return text(type, ", adaptive to ", tolerance, " of the temperature differences");
}

TimePlan plan_time(const Problem& problem, const Traits& traits, const Choices& choices)
{
  TimePlan plan;
  if (problem.analysis != Analysis::transient) return plan;

  plan.type = choices.word("-ts_type").value_or(default_stepper(problem, traits, choices));
  plan.order = order_of_stepper(plan.type, choices);
  plan.start = choices.number("-ts_init_time").value_or(0);
  plan.duration = choices.number("-ts_max_time").value_or(HUGE_VAL) - plan.start;
  plan.step = choices.number("-ts_dt");
  choices.claim("-ts_dt");
  plan.pace = pace_of(plan, choices);
  plan.longest_step = choices.number("-ts_adapt_dt_max");
  plan.lands_on_end = choices.word("-ts_exact_final_time") != "stepover";

  // An explicit step of a set length hops to and fro across a jump, while a steep ramp would make it unstable.
  if (!plan.is_explicit() || plan.is_adaptive())
    plan.jump_width = ramp_share_in_time * distance_to_jumps(problem, plan.start);
  plan.has_fronts = any_material(problem, [](const Material& one) { return one.latent_heat != 0; });
  plan.tolerance = choices.number("-ts_rtol")
                       .value_or(plan.has_fronts       ? 1e-4
                                 : plan.jump_width > 0 ? 2e-4
                                                       : plan.tolerance);
  plan.absolute_tolerance = choices.number("-ts_atol");
  plan.differences_jacobian = choices.is_on("-snes_mf_operator");
  plan.inexact_newton = choices.is_on("-snes_ksp_ew");
  refuse_unsuited_stepping(plan, problem, traits, choices);
  return plan;
}

}  // namespace calor
