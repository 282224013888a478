#include "analysis/linear/linear_solver.hpp"

#include <cmath>

#include "analysis/linear/stock_preconditioners.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"
#include "petsc/options.hpp"
#include "solvers/fused_cg.hpp"
#include "solvers/multigrid/gmg.hpp"
#include "solvers/red_black.hpp"

namespace calor {
namespace {

constexpr int most_cycles = 1000;

std::string chosen_pc() { return string_option("-pc_type").value_or(Gmg::name); }

bool works_matrix_free(const std::string& pc)
{
  return is_one_of(pc, {Gmg::name, RedBlack::name, PCNONE}) ||
         (pc == PCJACOBI && !any_option_starts("-pc_jacobi_type"));
}

bool is_symmetric(const std::string& pc)
{
  if (pc == PCSOR)
    return !any_option_starts("-pc_sor_") ||
           std::ranges::none_of(options_starting("-pc_sor_"),
                                [](const std::string& name) { return name.ends_with("ward"); });
  return is_one_of(pc, {Gmg::name, RedBlack::name, PCNONE, PCJACOBI, PCPBJACOBI, PCBJACOBI, PCICC, PCILU, PCCHOLESKY,
                        PCLU, PCMG, PCGAMG, PCHYPRE});
}

/// cgfused gives way to PETSc's CG for any option that it does not have.
bool suits_fused_cg(const std::string& option)
{
  return is_one_of(option, {"-ksp_rtol", "-ksp_atol", "-ksp_divtol", "-ksp_max_it", "-ksp_view", "-ksp_monitor",
                            "-ksp_monitor_short", "-ksp_monitor_true_residual", "-ksp_converged_reason",
                            "-ksp_error_if_not_converged"});
}

std::string default_method(bool symmetric)
{
  const std::string pc = chosen_pc();
  if (!symmetric && pc == Gmg::name && !any_option_starts("-ksp_pc_side") && !any_option_starts("-ksp_norm_type"))
    return KSPFGMRES;
  if (!symmetric || !is_symmetric(pc) || string_option("-ksp_pc_side") == "right" || any_option_starts("-ksp_gmres_"))
    return KSPGMRES;
  return pc == Gmg::name && std::ranges::all_of(options_starting("-ksp_"), suits_fused_cg) ? fused_cg_name : KSPCG;
}

/// The textbook's rule: stop when an iteration changes no node by more than the limit.
struct ChangeTest {
  double limit;
  Handle<Vec> previous{}, present{};

  KSPConvergedReason operator()(KSP ksp, PetscInt iteration, double residual)
  {
    if (!std::isfinite(residual)) return KSP_DIVERGED_NANORINF;
    if (residual == 0) return KSP_CONVERGED_ATOL;
    if (!present) {
      Vec solution = nullptr;
      check(KSPGetSolution(ksp, &solution));
      for (Handle<Vec>* vector : {&previous, &present}) check(VecDuplicate(solution, vector->out()));
    }
    check(KSPBuildSolution(ksp, present, nullptr));
    check(VecAXPY(previous, -1, present));
    double change = 0;
    check(VecNorm(previous, NORM_INFINITY, &change));
    std::swap(previous, present);
    // A restarted GMRES tests the same iterate twice.
    return iteration > std::exchange(latest, iteration) && change <= limit ? KSP_CONVERGED_ATOL
                                                                           : KSP_CONVERGED_ITERATING;
  }
  PetscInt latest = 0;
};

}  // namespace

bool needs_entries(const Problem& problem)
{
  if (problem.solver.form != OperatorForm::automatic) return problem.solver.form == OperatorForm::assembled;
  return !works_matrix_free(chosen_pc()) ||
         std::ranges::any_of(std::array{"-mat_view", "-ksp_view_mat", "-ksp_view_pmat", "-dm_mat_type", "-dm_view",
                                        "-snes_fd", "-snes_test"},
                             any_option_starts);
}

LinearSolver::LinearSolver(const Grid& grid, const Problem& problem, const Needs& needs,
                           const std::function<void(KSP)>& read_options)
    : problem_(problem), system_(grid, needs.entries || needs_entries(problem))
{
  if (!system_.is_assembled() && !works_matrix_free(chosen_pc()))
    throw bad_input("-pc_type ", chosen_pc(),
                    " needs the matrix's entries, so it cannot be combined with -operator matfree");
  if (!system_.is_assembled() && any_option_starts("-mat_view"))
    throw bad_input("-mat_view needs the matrix's entries, so it cannot be combined with -operator matfree");
  check(KSPCreate(grid.comm(), ksp_.out()));
  check(KSPSetOperators(ksp_, system_.matrix(), system_.matrix()));
  set_defaults(needs);
  if (read_options) read_options(ksp_);
  else check(KSPSetFromOptions(ksp_));
  suit_choices();
  keeps_hierarchy_ =
      needs.drifts && Gmg::of(pc()) && !any_option_starts("-ksp_max_it") && !any_option_starts("-ksp_error");
}

PC LinearSolver::pc() const
{
  PC pc = nullptr;
  check(KSPGetPC(ksp_, &pc));
  return pc;
}

bool LinearSolver::has_type(const char* type) const { return type_of(ksp_) == type; }

void LinearSolver::set_defaults(const Needs& needs)
{
  const std::string method = string_option("-ksp_type").value_or(default_method(needs.symmetric)),
                    pc_type = chosen_pc();
  if (!needs.symmetric && method == fused_cg_name)
    throw bad_input(
        "-ksp_type cgfused needs a symmetric problem, and this conductivity depends on T: use -ksp_type fgmres");
  check(KSPSetType(ksp_, method.c_str()));
  check(PCSetType(pc(), pc_type.c_str()));
  // The classical iterations need a count that grows with the square of the nodes along a side.
  const double side = std::ranges::max(system_.grid().partition().whole().high);
  const double most =
      pc_type == Gmg::name ? most_cycles : std::clamp(method == KSPRICHARDSON ? 20 * side * side : 50 * side, 1e4, 1e9);
  // The residual may rise far, for a while, where materials differ a millionfold.
  check(KSPSetTolerances(ksp_, needs.tolerance, 0, 1e12, PetscInt(most)));

  if (pc_type == PCMG) prepare_stock_multigrid(ksp_, system_.grid());
  if (Gmg* gmg = Gmg::of(pc());
      gmg && is_one_of(method, {fused_cg_name, KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPRICHARDSON}))
    gmg->allow_single_precision();
  if (RedBlack* sweep = RedBlack::of(pc());
      sweep && !is_one_of(method, {KSPRICHARDSON, KSPPREONLY}) && method.find("gmres") == std::string::npos)
    sweep->make_symmetric();
}

void LinearSolver::suit_choices()
{
  // PETSc's incomplete factorisations are serial; its own default on several ranks is one for each rank's block.
  const std::string pc_type = type_of(pc());
  if (size_of(system_.grid().comm()) > 1 && is_one_of(pc_type, {PCILU, PCICC}) &&
      !any_option_starts("-pc_factor_mat_solver_type"))
    factor_by_blocks(ksp_, pc_type);

  const bool side_is_free = !any_option_starts("-ksp_pc_side") && !any_option_starts("-ksp_norm_type");
  if (side_is_free && !has_type(KSPPREONLY) && supports_norm(ksp_, KSP_NORM_UNPRECONDITIONED))
    check(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
  // Without a monitor, Richardson hands all its sweeps to a PC that can take them, and never tests the residual.
  if (has_type(KSPRICHARDSON)) watch(ksp_, [](int) {});
  if (problem_.solver.stop_on_change)
    set_convergence_test(
        ksp_, [test = std::make_shared<ChangeTest>(ChangeTest{*problem_.solver.stop_on_change}), ksp = ksp()](
                  int iteration, double residual) { return (*test)(ksp, iteration, residual); });
  if (problem_.solver.full_multigrid) {
    if (!has_type(fused_cg_name))
      throw bad_input("-full_multigrid cannot be combined with these -ksp_ options: it needs -ksp_type cgfused");
    stop_at_discretisation_error(ksp_);
  }
}

/// Coarsens afresh once an old hierarchy has cost as many extra iterations as a new one would.
void LinearSolver::solve_with_kept_hierarchy(Vec rhs, Vec solution)
{
  constexpr PetscInt cost_of_coarsening = 20;
  const auto attempt = [&](bool keep, PetscInt most) {
    PetscInt count = 0;
    Gmg::of(pc())->keep_hierarchy(keep);
    set_most_iterations(ksp_, most);
    check(KSPSolve(ksp_, rhs, solution));
    check(KSPGetIterationNumber(ksp_, &count));
    return count;
  };
  if (spare_iterations_ > 0) {
    spare_iterations_ -=
        std::max<PetscInt>(attempt(true, fresh_iterations_ + cost_of_coarsening) - fresh_iterations_, 0);
    if (failure().empty()) return;
  }
  mark_changed(as_object(system_.matrix()));
  fresh_iterations_ = attempt(false, most_cycles);
  spare_iterations_ = cost_of_coarsening;
}

bool LinearSolver::solve(Vec rhs, Vec solution)
{
  unsolved_.reset();
  if (keeps_hierarchy_) solve_with_kept_hierarchy(rhs, solution);
  else check(KSPSolve(ksp_, rhs, solution));
  if (has_type(KSPPREONLY)) {
    Handle<Vec> residual;
    double left = 0, first = 0;
    check(VecDuplicate(rhs, residual.out()));
    check(MatResidual(system_.matrix(), rhs, solution, residual));
    check(VecNorm(residual, NORM_2, &left));
    check(VecNorm(rhs, NORM_2, &first));
    if (!(left <= 1e-4 * first)) unsolved_ = left / first;
  }
  return failure().empty();
}

std::int64_t LinearSolver::iterations() const
{
  PetscInt count = 0;
  check(KSPGetTotalIterations(ksp_, &count));
  return count;
}

std::string LinearSolver::method() const
{
  return text(type_of(ksp_), " with ", type_of(pc()), system_.is_assembled() ? ", assembled" : ", matrix-free");
}

std::string LinearSolver::failure() const
{
  KSPConvergedReason reason{};
  PetscInt count = 0;
  check(KSPGetConvergedReason(ksp_, &reason));
  check(KSPGetIterationNumber(ksp_, &count));
  if (reason < 0)
    return text("the linear solver (", method(), ") did not converge: ", KSPConvergedReasons[reason], " after ", count,
                " iterations. ", cure_for(reason));
  if (!unsolved_) return "";
  return text("the linear solver (", method(), ") did not converge: it left ", *unsolved_,
              " of the residual. -ksp_type preonly suits only a direct solve, such as -pc_type lu");
}

std::string LinearSolver::cure_for(KSPConvergedReason reason) const
{
  if (has_type(KSPRICHARDSON) && type_of(pc()) == PCNONE)
    return "Without a preconditioner, -ksp_richardson_scale must suit the matrix's units; -pc_type jacobi sees to that";
  if (has_type(KSPRICHARDSON) && type_of(pc()) == PCJACOBI && problem_.order == 4 &&
      !has_option("-ksp_richardson_scale"))
    return "Undamped Jacobi diverges at order 4, where its spectral radius is 17/15: add -ksp_richardson_scale 0.8";
  if (reason == KSP_DIVERGED_ITS) return "Raise -ksp_max_it, loosen -ksp_rtol, or choose a stronger -pc_type";
  if (has_type(KSPRICHARDSON) && type_of(pc()) == PCSOR)
    return "Each rank relaxes its own block, which overshoots at the cuts: lower -pc_sor_omega, or use -pc_type "
           "redblack";
  if (has_type(KSPRICHARDSON)) return "Each sweep overshoots: lower -ksp_richardson_scale";
  if (reason == KSP_DIVERGED_INDEFINITE_MAT)
    return "The matrix is not positive definite: a source that grows this fast with T has no stable steady state";
  if (reason == KSP_DIVERGED_INDEFINITE_PC) return "CG needs a symmetric, positive preconditioner: try -ksp_type gmres";
  return "Check that the case's values are of a sensible size, or try another -ksp_type or -pc_type";
}

}  // namespace calor
