#include "operator/jacobian.hpp"

#include "operator/free_nodes.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {

void linearise(Operator& target, const Balance& balance, Vec temperature, Linearisation how,
               const RowTable<double>* capacity, double shift)
{
  const LogEvent event("CalorLinearise");
  const Model& model = balance.model();
  const Grid& grid = model.grid();
  const Stencil<double>& conductances = balance.conductances();
  if (target.idle_diagonal == 0)
    target.idle_diagonal =
        2 * grid.dimension() *
        all_max(grid.comm(), conductances.terms().positive_range(0, conductances.link_count()).second);
  const auto eliminated = [&](const Stencil<double>& all) {
    return on_free_nodes(all, balance, capacity, target.idle_diagonal);
  };
  target.clear();
  Stencil<double> frozen = eliminated(balance.compact_conductances());
  if (model.problem().order != 2) return target.set_stencil(eliminated(conductances), std::move(frozen), true, shift);
  if (model.is_symmetric() || how == Linearisation::picard)
    return target.set_stencil(std::move(frozen), {}, true, shift);

  const ReadView values(temperature);
  const Ghosted ghosted(grid.partition(), grid.reach(), values.data());
  Stencil<double> jacobian;
  collectively(grid.comm(), [&] { jacobian = model.conduction().jacobian(conductances, balance.time(), ghosted); });
  target.set_stencil(eliminated(jacobian), std::move(frozen), false, shift);
}

}  // namespace calor
