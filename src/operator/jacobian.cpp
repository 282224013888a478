#include "operator/jacobian.hpp"

#include "grid/sweep.hpp"
#include "operator/free_nodes.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

Stencil<double> outflow_derivative(const Balance& balance, Vec temperature, bool transposed)
{
  const Grid& grid = balance.model().grid();
  const ReadView values(temperature);
  const Ghosted ghosted(grid.partition(), grid.reach(), values.data());
  Stencil<double> jacobian;
  collectively(grid.comm(), [&] {
    jacobian = balance.model().conduction().jacobian(balance.conductances(), balance.time(), ghosted);
  });
  return transposed ? jacobian.transposed() : std::move(jacobian);
}

}  // namespace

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
  target.set_stencil(eliminated(outflow_derivative(balance, temperature, how == Linearisation::adjoint)),
                     std::move(frozen), false, shift);
}

void apply_transposed_outflow(const Balance& balance, Vec temperature, Vec weights, Vec gradient)
{
  const Grid& grid = balance.model().grid();
  const bool symmetric = balance.model().is_symmetric();
  const Stencil<double> transposed = symmetric ? Stencil<double>() : outflow_derivative(balance, temperature, true);
  const Stencil<double>& stencil = symmetric ? balance.conductances() : transposed;
  const ReadView in(weights);
  const WriteView out(gradient);
  const Ghosted ghosted(grid.partition(), grid.reach(), in.data());
  parallel_rows(grid.owned(), [&](int j, int k) {
    apply_row(stencil.links(j, k, ghosted), grid.owned().extent(0),
              [row = &out[grid.owned().row_start(j, k)]](int i, auto /*u*/, auto product) { store(row + i, product); });
  });
}

}  // namespace calor
