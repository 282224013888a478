#include "problem/plan/linear.hpp"

#include "formula/text.hpp"
#include "petsc/error.hpp"
#include "problem/problem.hpp"

namespace calor {
namespace {

/// The first of the options with these beginnings that is on; empty if none is.
std::string first_starting(const Choices& choices, std::initializer_list<const char*> prefixes)
{
  for (const char* prefix : prefixes)
    if (const std::vector<std::string> names = choices.names(prefix); !names.empty()) return names.front();
  return "";
}

/// The option that needs the matrix's entries, if one does.
std::string user_of_entries(const std::string& pc, const Choices& choices)
{
  if (!is_one_of(pc, {"gmg", "redblack", "none", "jacobi"})) return "-pc_type " + pc;
  if (pc == "jacobi" && lower(choices.word("-pc_jacobi_type").value_or("diagonal")) != "diagonal")
    return "-pc_jacobi_type";
  return first_starting(choices,
                        {"-mat_view", "-ksp_view_mat", "-ksp_view_pmat", "-dm_mat_type", "-snes_fd", "-snes_test"});
}

bool is_symmetric_preconditioner(const std::string& pc, const Choices& choices)
{
  if (pc == "sor")
    return first_starting(choices,
                          {"-pc_sor_forward", "-pc_sor_backward", "-pc_sor_local_forward", "-pc_sor_local_backward"})
        .empty();
  return is_one_of(pc, {"gmg", "redblack", "none", "jacobi", "pbjacobi", "bjacobi", "icc", "ilu", "cholesky", "lu",
                        "mg", "gamg", "hypre"});
}

/// cgfused applies the stencil itself, forms the true residual alone, and keeps no coefficients for eigenvalues.
std::string obstacle_to_fused_cg(const Problem& problem, const Traits& traits, const Choices& choices)
{
  if (!traits.is_stencil_alone) return traits.is_stencil_alone.obstacle();
  if (problem.solver.form == OperatorForm::assembled) return "-operator assembled";
  return first_starting(choices, {"-dm_mat_type", "-ksp_cg_single_reduction", "-ksp_cg_dtol", "-ksp_diagonal_scale",
                                  "-ksp_view_eigenvalues", "-ksp_view_singularvalues", "-ksp_monitor_singular_value"});
}

void choose_methods(LinearPlan& plan, const Problem& problem, const Traits& traits, const Choices& choices)
{
  const std::string norm = lower(choices.word("-ksp_norm_type").value_or("default"));
  const std::string side = lower(choices.word("-ksp_pc_side").value_or("default"));
  plan.tests_true_residual = norm == "default";
  plan.side = side == "default" ? "" : side;
  const bool suits_gmg = plan.preconditioner == "gmg" && is_one_of(norm, {"default", "unpreconditioned"});

  const std::string obstacle = obstacle_to_fused_cg(problem, traits, choices);
  plan.general_method = suits_gmg && side != "left" ? "fgmres" : "gmres";
  if (side == "right" || !is_symmetric_preconditioner(plan.preconditioner, choices)) plan.symmetric_method = "gmres";
  else plan.symmetric_method = suits_gmg && obstacle.empty() ? "cgfused" : "cg";
  if (const auto method = choices.word("-ksp_type")) plan.symmetric_method = plan.general_method = *method;
  if (plan.symmetric_method == "cgfused" && !obstacle.empty())
    throw bad_input("-ksp_type cgfused cannot be combined with ", obstacle, ": use -ksp_type cg");
  if (problem.solver.full_multigrid && !traits.is_stencil_alone)
    throw bad_input("-full_multigrid cannot be combined with ", obstacle);

  // Only a looser test than calor's own says that the user wants no more than that.
  plan.balances_heat = !problem.solver.full_multigrid && !problem.solver.stop_on_change &&
                       plan.symmetric_method != "richardson" && norm != "none" &&
                       choices.number("-ksp_rtol").value_or(0) <= LinearPlan::default_tolerance &&
                       choices.number("-ksp_atol").value_or(0) <= 1e-50 && !choices.is_on("-ksp_converged_maxits") &&
                       lower(choices.word("-ksp_convergence_test").value_or("default")) == "default";
}

/// The prefixes of the preconditioners, at any depth, whose type is mg.
std::vector<std::string> multigrid_prefixes(const Choices& choices)
{
  std::vector<std::string> prefixes;
  for (const std::string& name : choices.names("-")) {
    const std::string value = choices.word(name).value_or(""), prefix = name.substr(1, name.rfind("pc_") - 1);
    if (name.ends_with("pc_type") && value == "mg") prefixes.push_back(prefix);
    if (!name.ends_with("pc_composite_pcs")) continue;
    const std::vector<std::string_view> types = split(value, ',');
    for (std::size_t n = 0; n < types.size(); ++n)
      if (types[n] == "mg") prefixes.push_back(text(prefix, "sub_", n, "_"));
  }
  return prefixes;
}

void plan_stock_preconditioners(LinearPlan& plan, const Choices& choices)
{
  for (const std::string& prefix : multigrid_prefixes(choices)) {
    const std::string galerkin = "-" + prefix + "pc_mg_galerkin";
    if (!is_one_of(lower(choices.word(galerkin).value_or("")), {"", "both"}))
      throw bad_input("-pc_type mg needs ", galerkin, " both: calor does not discretise the model on coarser grids");
    plan.stock_multigrids[prefix] = int(std::min(choices.number("-" + prefix + "pc_mg_levels").value_or(0), 100.0));
  }
  if (!is_one_of(plan.preconditioner, {"ilu", "icc"}) ||
      choices.word("-pc_factor_mat_solver_type").value_or("petsc") != "petsc")
    return;
  plan.block_options["-sub_pc_type"] = plan.preconditioner;
  for (const std::string& name : choices.names("-pc_factor_"))
    plan.block_options["-sub_" + name.substr(1)] = choices.word(name).value_or("");
}

void plan_dmda(LinearPlan& plan, const Problem& problem, const Choices& choices)
{
  for (int axis = 0; axis < problem.grid.dimension; ++axis)
    plan.slices[axis] = int(std::min(choices.number(text("-da_processors_", "xyz"[axis])).value_or(0), 1e9));
  plan.views_dmda = choices.any_starts("-dm_view") || choices.any_starts("-da_view");
  if (const std::string name = first_starting(choices, {"-da_bd_"}); !name.empty())
    throw bad_input(name, " would change the grid under the model: use -periodic");
  if (const std::string type = choices.word("-dm_vec_type").value_or("standard"); !is_one_of(type, {"standard", "mpi"}))
    throw bad_input("-dm_vec_type ", type, " does not suit calor, whose kernels read standard or mpi vectors");
  if (const std::string type = choices.word("-dm_mat_type").value_or("aij");
      !type.ends_with("aij") && !type.ends_with("sell") && !type.ends_with("dense"))
    throw bad_input("-dm_mat_type ", type, " does not suit calor: use aij, baij, sbaij, sell or dense",
                    type == "shell" ? "; for no entries at all, use -operator matfree" : "");
}

}  // namespace

std::string LinearPlan::describe() const
{
  if (!is_needed) return "";
  return text(is_symmetric ? symmetric_method : general_method, " with ", preconditioner,
              acts_on_grid_alone() ? " on the grid" : "", assembled ? ", assembled" : ", matrix-free",
              balances_heat ? "; goes on until the heat balances" : "");
}

LinearPlan plan_linear(const Problem& problem, const Traits& traits, const Choices& choices)
{
  LinearPlan plan;
  const bool is_transient = problem.analysis == Analysis::transient;
  plan.is_needed =
      !is_transient || !is_one_of(choices.word("-ts_type").value_or(""), {"euler", "rk", "ssp", "ftcs", "rkl2"});
  plan.is_symmetric = traits.is_symmetric;
  plan.has_terms = !traits.is_stencil_alone;
  plan.preconditioner = choices.word("-pc_type").value_or("gmg");
  if (plan.preconditioner == "bordered")
    throw bad_input("-pc_type names what acts on the grid; calor adds bordered itself");
  choose_methods(plan, problem, traits, choices);
  plan.balances_heat =
      plan.balances_heat && (problem.analysis == Analysis::steady || problem.analysis == Analysis::effective);
  plan.factors_small_grids = is_transient;
  plan.shows_vectors =
      !first_starting(choices, {"-ksp_view_rhs", "-ksp_view_solution", "-ksp_view_final_residual", "-ksp_monitor_true",
                                "-ksp_monitor_max", "-ksp_monitor_range", "-ksp_monitor_error", "-ksp_monitor_python",
                                "-ksp_guess_", "-ksp_knoll", "-ksp_fischer"})
           .empty() ||
      choices.word("-ksp_monitor").value_or("").starts_with("draw");

  const std::string user = user_of_entries(plan.preconditioner, choices);
  if (!user.empty() && problem.solver.form == OperatorForm::matrix_free)
    throw bad_input(user, " needs the matrix's entries, so it cannot be combined with -operator matfree");
  plan.assembled = !user.empty() || problem.solver.form == OperatorForm::assembled;
  plan_stock_preconditioners(plan, choices);
  plan_dmda(plan, problem, choices);
  if (plan.has_terms && choices.word("-dm_mat_type").value_or("aij") != "aij")
    throw bad_input("-dm_mat_type cannot be combined with ", traits.is_stencil_alone.obstacle(), ", which needs aij");
  return plan;
}

}  // namespace calor
