#include "analysis/eigen/eigenproblem.hpp"

#include <cmath>

#include "operator/islands.hpp"
#include "operator/storage.hpp"
#include "petsc/mpi.hpp"

namespace calor {

void Eigenproblem::set_up(const Restart* /*restart*/)
{
  const EigenPlan& plan = problem().plan.eigen;
  if (!model().is_linear() || !has_constant_capacity(model().problem()) || model().jacobian_changes())
    throw bad_input("-analysis ", problem().analysis == Analysis::modes ? "modes" : "spectrum",
                    " needs a linear model that does not change in time: no radiation or latent heat, and no property "
                    "that depends on T or t");
  const std::int64_t free_nodes = std::llround(all_sum(grid().comm(), model().free_mask().sum(0)));
  if (!free_nodes) throw bad_input("every node is held, so nothing decays: use a finer grid");
  if (plan.count < 1 || plan.count > free_nodes)
    throw bad_input("-eps_nev ", plan.count, " is not between 1 and ", free_nodes, ", the count of free nodes");
  if (!plan.idle_option.empty())
    warn(grid().comm(), plan.idle_option + " has no effect on -analysis spectrum, which needs both ends");
  zeros_ = grid().create_vector();
  balance().update(0, zeros_);
  collectively(grid().comm(), [&] { capacity_ = constant_capacity(model()); });
  is_island_ = find_islands(balance(), bodies_.emplace(balance().compact_conductances(), model().geometry().volumes()));
  solver_ = std::make_unique<LinearSolver>(
      grid(), problem(), LinearSolver::Needs{.tolerance = 1e-9, .entries = plan.slepc_transforms || plan.is_dense()});
}

void Eigenproblem::solve(Observer& /*observer*/, Result& result)
{
  try {
    find(result);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_converged) throw;
    result.failure = error.what();
  }
  const EigenPlan& plan = problem().plan.eigen;
  result.iterations = solver_->iterations();
  result.method =
      text(plan.method, " around ", plan.slepc_transforms ? "SLEPc's transformation, assembled" : solver_->method());
}

Pencil Eigenproblem::pencil_with(const RowTable<double>& mass)
{
  return {balance(), bodies_.value(), is_island_, *solver_, mass};
}

RowTable<double> Eigenproblem::diagonal()
{
  balance().pin(nullptr);
  linearise(solver_->system(), balance(), zeros_, Linearisation::picard);
  return solver_->system().stencil().diagonal();
}

}  // namespace calor
