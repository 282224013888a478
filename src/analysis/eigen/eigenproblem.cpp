#include "analysis/eigen/eigenproblem.hpp"

#include <cmath>

#include "operator/islands.hpp"
#include "operator/storage.hpp"
#include "petsc/mpi.hpp"

namespace calor {

void Eigenproblem::set_up(const Restart* /*restart*/)
{
  const EigenPlan& plan = problem().plan.eigen;
  const Traits& traits = model().traits();
  const char* analysis = problem().analysis == Analysis::modes ? "-analysis modes" : "-analysis spectrum";
  if (!traits.is_constant || !traits.capacity_is_constant)
    throw bad_input(analysis, " needs a linear model that does not change in time, so it cannot be combined with ",
                    (traits.is_constant ? traits.capacity_is_constant : traits.is_constant).obstacle());
  if (!traits.is_symmetric)
    throw bad_input(analysis, " cannot be combined with ", traits.is_symmetric.obstacle(),
                    ", whose feedback may make the modes oscillate");
  capacity_ = constant_capacity(model());
  const std::int64_t massless = all_sum<std::int64_t>(grid().comm(), std::ranges::count(capacity_.further, 0));
  const std::int64_t free_nodes = std::llround(all_sum(grid().comm(), model().free_mask().total())) - massless;
  if (!free_nodes) throw bad_input("every node is held, so nothing decays: use a finer grid");
  if (plan.count < 1 || plan.count > free_nodes)
    throw bad_input("-eps_nev ", plan.count, " is not between 1 and ", free_nodes, ", the count of free nodes");
  if (massless > 0 && plan.slepc_transforms)
    throw bad_input(
        "-eps_target and -st_ options cannot be combined with a node that stores no heat: give each a capacity");
  if (!plan.idle_option.empty())
    warn(grid().comm(), plan.idle_option + " has no effect on -analysis spectrum, which needs both ends");

  zeros_ = model().create_state();
  balance().update(0, zeros_);
  is_island_ = find_islands(balance(), zeros_, bodies_.emplace(bodies_of(balance(), zeros_)));
  refuse_idle_nodes(model(), *bodies_, is_island_);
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

Pencil Eigenproblem::pencil_with(const StateTable& mass)
{
  return {balance(), bodies_.value(), is_island_, *solver_, mass};
}

StateTable Eigenproblem::diagonal()
{
  balance().pin(nullptr);
  linearise(solver_->system(), balance(), zeros_, Linearisation::picard);
  return solver_->system().diagonal();
}

}  // namespace calor
