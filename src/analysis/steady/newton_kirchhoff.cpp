#include "analysis/steady/newton_kirchhoff.hpp"

#include <cmath>
#include <mutex>

#include "grid/sweep.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"
#include "problem/formulas.hpp"

namespace calor {
namespace {

Problem with_conductivity_at(const Problem& problem, double temperature)
{
  return with_formulas_changed(problem, conduction_roles,
                               [&](const Expression& k) { return k.substitute(Variable::T, temperature); });
}

/// Collective. Like parallel_parts(), for work that may throw.
void on_threads(const Grid& grid, const std::function<void(const Box&)>& work)
{
  std::exception_ptr error;
  std::mutex lock;
  parallel_parts(grid.owned(), [&](const Box& part) {
    try {
      work(part);
    } catch (...) {
      const std::lock_guard guard(lock);
      error = std::current_exception();
    }
  });
  collectively(grid.comm(), [&] {
    if (error) std::rethrow_exception(error);
  });
}

Points at_temperatures(const double* temperatures, int count) { return {std::size_t(count), {}, 0, {temperatures}}; }

}  // namespace

KirchhoffForm::KirchhoffForm(const Balance& balance, const Expression& law, double reference)
    : problem_(with_conductivity_at(balance.model().problem(), reference)),
      model_(balance.model().grid(), problem_, &balance.model()),
      balance_(model_, &balance),
      law_((law * (1 / law({}, 0, reference))).labelled(law.label(), Range::positive)),
      link_law_(law_),
      ghosted_(model_.grid().partition(), model_.grid().reach())
{
}

SteadyEquations KirchhoffForm::equations()
{
  return {[this](Vec temperature, Vec result) { residual(temperature, result); },
          [this](Operator& target, Vec temperature) { linearise(target, temperature); },
          [this](Vec temperature, Vec step) { to_temperature(temperature, step); }};
}

void KirchhoffForm::residual(Vec temperature, Vec result)
{
  balance_.update(0, temperature);
  const LogEvent event("CalorInflow");
  const ReadView in(temperature);
  const WriteView out(result);
  const Box& box = model_.grid().owned();
  const int length = box.extent(0);
  ghosted_.view(in.data());
  on_threads(model_.grid(), [&](const Box& part) {
    std::vector<double> lines(3 * std::size_t(length));
    double *there = lines.data(), *middle = there + length, *factor = middle + length;
    part.for_rows([&](int j, int k) {
      const auto links = balance_.conductances().links(j, k, ghosted_);
      const auto loads = balance_.loads().table.row(j, k);
      const double *here = links.centre, *film = loads[Loads::film], *load = loads[Loads::load];
      const double* free = balance_.model().free_mask().row(j, k)[0];
      double* sum = &out[box.row_start(j, k)];
      for (int i = 0; i < length; ++i) sum[i] = film[i] * here[i] - load[i];
      for (int n = 0; n < links.count; ++n) {
        const double *g = links.conductance[n], *neighbour = links.neighbour[n];
#pragma omp simd
        for (int i = 0; i < length; ++i) {
          const double own = here[i], other = neighbour[i];
          there[i] = g[i] == 0 ? own : other;
          middle[i] = 0.5 * (own + there[i]);
        }
        link_law_.evaluate(LinkConductivity::Part::mean, at_temperatures(middle, length), here, there, factor);
#pragma omp simd
        for (int i = 0; i < length; ++i) sum[i] += g[i] * factor[i] * (here[i] - there[i]);
      }
      for (int i = 0; i < length; ++i) sum[i] *= free[i];
      law_.evaluate(at_temperatures(here, length), factor);  // the next step divides by it
    });
  });
  log_flops(2 * balance_.conductances().flops());
}

void KirchhoffForm::linearise(Operator& target, Vec temperature)
{
  const RowTable<double>& loads = balance_.loads().table;
  const Box& box = loads.box();
  const ReadView values(temperature);
  const auto has_film = [&](int j, int k) { return !loads.is_zero(loads.row(j, k)[Loads::film]); };
  bool any_film = false;
  const auto describe = [&](int j, int k, RowKey& key) {
    if (has_film(j, k)) key.push_back(box.row_number(j, k));
    any_film = any_film || has_film(j, k);
  };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    if (!has_film(j, k)) return;
    const double* film = loads.row(j, k)[Loads::film];
    law_.evaluate(at_temperatures(&values[box.row_start(j, k)], box.extent(0)), lines[0]);
    for (int i = 0; i < box.extent(0); ++i) lines[0][i] = film[i] / lines[0][i] - film[i];
  };
  const StateTable further_film({box, 1, describe, fill}, {});
  if (on_any_rank(model_.grid().comm(), any_film))
    calor::linearise(target, balance_, temperature, Linearisation::picard, &further_film, 1);
  else if (target.version() == 0) calor::linearise(target, balance_, temperature, Linearisation::picard);
}

/// Solves  integral of f dT = du  with f taken as linear over the step that du / f would make.
void KirchhoffForm::to_temperature(Vec temperature, Vec step) const
{
  const ReadView values(temperature);
  const WriteView change(step);
  const Box& box = model_.grid().owned();
  const int length = box.extent(0);
  on_threads(model_.grid(), [&](const Box& part) {
    std::vector<double> lines(3 * std::size_t(length));
    double *factor = lines.data(), *ahead = factor + length, *factor_ahead = ahead + length;
    part.for_rows([&](int j, int k) {
      const double* here = &values[box.row_start(j, k)];
      double* row = &change[box.row_start(j, k)];
      law_.evaluate(at_temperatures(here, length), factor);
#pragma omp simd
      for (int i = 0; i < length; ++i) ahead[i] = here[i] - (row[i] /= factor[i]);
      law_.try_evaluate(at_temperatures(ahead, length), factor_ahead);
#pragma omp simd
      for (int i = 0; i < length; ++i) {
        const double growth = (std::isfinite(factor_ahead[i]) ? factor_ahead[i] : factor[i]) / factor[i];
        row[i] *= 2 / (1 + std::sqrt(std::clamp(2 * growth - 1, 0.25, 1e4)));
      }
    });
  });
}

}  // namespace calor
