#include "analysis/linear/linear_solver.hpp"

#include <cmath>

#include "analysis/linear/stock_preconditioners.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/internals.hpp"
#include "solvers/bordered.hpp"
#include "solvers/fused_cg.hpp"
#include "solvers/multigrid/gmg.hpp"
#include "solvers/red_black.hpp"

namespace calor {
namespace {

constexpr int most_cycles = 1000;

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
    const double change = norm_of(previous, NORM_INFINITY);
    std::swap(previous, present);
    // A restarted GMRES tests the same iterate twice.
    return iteration > std::exchange(latest, iteration) && change <= limit ? KSP_CONVERGED_ATOL
                                                                           : KSP_CONVERGED_ITERATING;
  }
  PetscInt latest = 0;
};

bool has_guess(KSP ksp)
{
  PetscBool nonzero = PETSC_FALSE;
  check(KSPGetInitialGuessNonzero(ksp, &nonzero));
  return nonzero;
}

}  // namespace

LinearSolver::LinearSolver(const Grid& grid, const Problem& problem, const Needs& needs,
                           const std::function<void(KSP)>& read_options)
    : plan_(problem.plan.linear), system_(Unknowns(grid, problem), plan_.has_terms, needs.entries || plan_.assembled)
{
  check(KSPCreate(grid.comm(), ksp_.out()));
  if (system_.unknowns().is_plain()) attach_layout(ksp_, grid.dmda());
  check(KSPSetOperators(ksp_, system_.matrix(), system_.matrix()));
  set_defaults(needs);
  if (read_options) read_options(ksp_);
  else check(KSPSetFromOptions(ksp_));
  if (plan_.acts_on_grid_alone()) Bordered::wrap(ksp_, system_);
  suit_choices(problem.solver);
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
  const std::string &method = needs.symmetric ? plan_.symmetric_method : plan_.general_method,
                    &pc_type = plan_.preconditioner;
  if (!needs.symmetric && method == fused_cg_name)
    throw bad_input(
        "-ksp_type cgfused needs a symmetric problem, and this conductivity depends on T: use -ksp_type fgmres");
  refuse_unsound_preconditioner(plan_, system_.grid());
  check(KSPSetType(ksp_, method.c_str()));
  check(PCSetType(pc(), pc_type.c_str()));
  // The classical iterations need a count that grows with the square of the nodes along a side.
  const double side = std::ranges::max(system_.grid().partition().whole().high);
  const double most =
      pc_type == Gmg::name ? most_cycles : std::clamp(method == KSPRICHARDSON ? 20 * side * side : 50 * side, 1e4, 1e9);
  // The residual may rise far, for a while, where materials differ a millionfold.
  check(KSPSetTolerances(ksp_, needs.tolerance, 0, 1e12, PetscInt(most)));

  prepare_stock_multigrids(plan_, system_.grid());
  if (Gmg* gmg = Gmg::of(pc());
      gmg && is_one_of(method, {fused_cg_name, KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPRICHARDSON})) {
    gmg->allow_single_precision();
    if (plan_.factors_small_grids) gmg->allow_direct_solve();
  }
  if (RedBlack* sweep = RedBlack::of(pc());
      sweep && !is_one_of(method, {KSPRICHARDSON, KSPPREONLY}) && method.find("gmres") == std::string::npos)
    sweep->make_symmetric();
}

void LinearSolver::suit_choices(const SolverSettings& settings)
{
  factor_by_blocks(plan_, pc());
  const auto can_test_true_residual = [&](PCSide side, const char* name) {
    return is_one_of(plan_.side, {"", name}) && supports_norm(ksp_, KSP_NORM_UNPRECONDITIONED, side);
  };
  // With that norm, PETSc's cr tests a wrong residual, and its bcgsl leaves the preconditioner out of the solution.
  if (plan_.tests_true_residual && !is_one_of(type_of(ksp_), {KSPPREONLY, KSPCR, KSPBCGSL}) &&
      (can_test_true_residual(PC_LEFT, "left") || can_test_true_residual(PC_RIGHT, "right")))
    check(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
  checks_residual_ =
      !settings.stop_on_change && !is_one_of(type_of(ksp_), {fused_cg_name, KSPCG, KSPFGMRES, KSPGMRES, KSPRICHARDSON});
  // Without a monitor, Richardson would hand all its sweeps to a PC that can take them, and never test the residual.
  watch(ksp_, [this](int iteration) {
    allow_interruption();
    if (on_iterate_) on_iterate_(iteration);
  });
  if (settings.stop_on_change)
    set_convergence_test(ksp_, [test = std::make_shared<ChangeTest>(ChangeTest{*settings.stop_on_change}), ksp = ksp()](
                                   int iteration, double residual) { return (*test)(ksp, iteration, residual); });
  if (settings.full_multigrid) {
    if (!has_type(fused_cg_name))
      throw bad_input("-full_multigrid needs -ksp_type cgfused, so it cannot be combined with these solver options");
    stop_at_discretisation_error(ksp_);
  }
}

bool LinearSolver::solve(Vec rhs, Vec solution)
{
  unsolved_.reset();
  const double first = checks_residual_ ? norm_of(rhs) : 0;
  check(KSPSolve(ksp_, rhs, solution));
  if (checks_residual_) {
    double relative = 0, absolute = 0;
    const Handle<Vec> residual = system_.unknowns().create_state();
    check(KSPGetTolerances(ksp_, &relative, &absolute, nullptr, nullptr));
    check(MatResidual(system_.matrix(), rhs, solution, residual));
    // For viewers, the whole temperature has been added by now, and its rounding with it.
    const double allowed = std::max({std::max(1e-4, 100 * relative) * first, 100 * absolute, 1e-13 * norm_of(rhs)});
    if (const double left = norm_of(residual); !(left <= allowed)) unsolved_ = left / first;
  }
  return failure().empty();
}

bool LinearSolver::correct(Vec residual, Vec x, const Correction& how)
{
  double own_tolerance = 0;
  check(KSPGetTolerances(ksp_, &own_tolerance, nullptr, nullptr, nullptr));
  const bool own_guess = has_guess(ksp_);
  const bool in_place = has_type(fused_cg_name) && !how.guess && !plan_.shows_vectors;
  const auto restore = [&] {
    on_iterate_ = {};
    base_ = nullptr;
    start_from_residual(ksp_, false);
    set_post_solve(ksp_, {});
    set_relative_tolerance(ksp_, own_tolerance);
    check(KSPSetInitialGuessNonzero(ksp_, PetscBool(own_guess)));
  };
  on_iterate_ = how.on_iterate;
  set_relative_tolerance(ksp_, how.tolerance.value_or(own_tolerance));
  check(KSPSetInitialGuessNonzero(ksp_, PetscBool(in_place || how.guess)));
  try {
    const bool converged = in_place ? correct_in_place(residual, x) : correct_apart(residual, x, how);
    restore();
    return converged;
  } catch (const Error&) {
    restore();
    throw;
  }
}

bool LinearSolver::correct_in_place(Vec residual, Vec x)
{
  start_from_residual(ksp_, true);
  return solve(residual, x);
}

bool LinearSolver::correct_apart(Vec residual, Vec x, const Correction& how)
{
  const Handle<Vec> zeros = how.guess ? Handle<Vec>() : system_.unknowns().create_state();
  Vec correction = how.guess ? how.guess : zeros;
  check(PetscObjectSetName(as_object(correction), "temperature"));
  base_ = x;
  if (plan_.shows_vectors)
    set_post_solve(ksp_, [&] {  // which runs before the viewers do
      check(MatMultAdd(system_.matrix(), x, residual, residual));
      check(VecAXPY(correction, 1, x));
    });
  const bool converged = solve(residual, correction);
  if (converged || how.keeps_diverged) check(plan_.shows_vectors ? VecCopy(correction, x) : VecAXPY(x, 1, correction));
  return converged;
}

void LinearSolver::build_iterate(Vec result) const
{
  check(KSPBuildSolution(ksp_, result, nullptr));
  if (base_) check(VecAXPY(result, 1, base_));
}

std::int64_t LinearSolver::iterations() const
{
  PetscInt count = 0;
  check(KSPGetTotalIterations(ksp_, &count));
  return count;
}

std::string LinearSolver::method() const
{
  return text(type_of(ksp_), " with ", type_of(Bordered::inner_of(pc())),
              plan_.acts_on_grid_alone() ? " on the grid" : "",
              system_.is_assembled() ? ", assembled" : ", matrix-free");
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
  return text("the linear solver (", method(), ") did not converge: it left ", *unsolved_, " of the residual. ",
              has_type(KSPPREONLY) ? "-ksp_type preonly suits only a direct solve, such as -pc_type lu"
                                   : "Try another -ksp_type");
}

std::string LinearSolver::cure_for(KSPConvergedReason reason) const
{
  if (has_type(KSPRICHARDSON) && type_of(pc()) == PCNONE)
    return "Without a preconditioner, -ksp_richardson_scale must suit the matrix's units; -pc_type jacobi sees to that";
  if (has_type(KSPRICHARDSON) && type_of(pc()) == PCJACOBI && system_.grid().reach()[0] > 1 &&
      reason != KSP_DIVERGED_ITS)
    return "Undamped Jacobi diverges at order 4, where its spectral radius is 17/15: use -ksp_richardson_scale 0.8";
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
