#include "analysis/effective/dissipation.hpp"

#include "grid/sweep.hpp"
#include "operator/bodies.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Calls `visit(from, to, period)` for the spans of a row whose links at `offset` end in one period.
template <class Visit>
void for_link_spans(const Grid& grid, int j, int k, const Index& offset, Visit visit)
{
  const Box& box = grid.owned();
  const int seam = (offset[0] > 0 ? grid.partition().nodes(0) : 0) - offset[0] - box.low[0];
  const int cut = std::clamp(seam, 0, box.extent(0));
  for (const auto& [from, to] : {std::pair{0, cut}, std::pair{cut, box.extent(0)}})
    if (from < to) visit(from, to, period_of(grid.partition(), Index{box.low[0] + from, j, k} + offset));
}

double dissipation_in_films(const RowTable<double>& loads, int j, int k, const double* temperature)
{
  const double *hot = loads.row(j, k)[Loads::load], *both = loads.row(j, k)[Loads::film];
  double sum = 0;
  for (int i = 0, length = loads.is_zero(both) ? 0 : loads.box().extent(0); i < length; ++i)
    if (const double T = temperature[i]; both[i] != 0) sum += hot[i] * (1 - T) * (1 - T) + (both[i] - hot[i]) * T * T;
  return sum;
}

}  // namespace

double dissipation(const Balance& balance, const Drop& a, const Drop& b)
{
  const LogEvent event("CalorDissipation");
  const Grid& grid = balance.model().grid();
  const Stencil<double>& links = balance.conductances();
  const ReadView values_a(a.temperature), values_b(b.temperature);
  const Ghosted first(grid.partition(), grid.reach(), values_a.data());
  std::optional<Ghosted> other;
  const Ghosted& second = a.axis == b.axis ? first : other.emplace(grid.partition(), grid.reach(), values_b.data());
  ThreadSum total;
  parallel_rows(grid.owned(), [&](int j, int k) {
    const double *here_a = first.row(j, k), *here_b = second.row(j, k);
    total.add(dissipation_in_films(balance.loads().table, j, k, here_a));
    for (int n = 0; n < links.link_count(); ++n) {
      const Index& offset = links.offsets()[n];
      const double* g = links.terms().row(j, k)[n];
      if (offset < Index{} || links.terms().is_zero(g)) continue;  // each link once
      const double* there_a = first.row(j + offset[1], k + offset[2]) + offset[0];
      const double* there_b = second.row(j + offset[1], k + offset[2]) + offset[0];
      for_link_spans(grid, j, k, offset, [&](int from, int to, const Index& period) {
        const double fall_a = period[a.axis], fall_b = period[b.axis];
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = from; i < to; ++i)
          sum += g[i] * (here_a[i] - there_a[i] + fall_a) * (here_b[i] - there_b[i] + fall_b);
        total.add(sum);
      });
    }
  });
  return all_sum(grid.comm(), total.total());
}

void inflow_under(const Drop& drop, Balance& balance, Vec inflow)
{
  balance.net_inflow(drop.temperature, inflow);
  const Grid& grid = balance.model().grid();
  if (!grid.axis(drop.axis).periodic) return;
  const Stencil<double>& links = balance.conductances();
  const WriteView rows(inflow);
  parallel_rows(grid.owned(), [&](int j, int k) {
    const double* free = balance.free_mask().row(j, k)[0];
    double* row = &rows[grid.owned().row_start(j, k)];
    for (int n = 0; n < links.link_count(); ++n)
      for_link_spans(grid, j, k, links.offsets()[n], [&](int from, int to, const Index& period) {
        const double* g = links.terms().row(j, k)[n];
        for (int i = from; period[drop.axis] != 0 && i < to; ++i) row[i] -= free[i] * g[i] * period[drop.axis];
      });
  });
}

}  // namespace calor
