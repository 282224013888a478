#include "analysis/transient/step_tolerance.hpp"

#include <cmath>

#include "figures/fields.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"
#include "petsc/options.hpp"

namespace calor {
namespace {

/// The error of a step, over the temperature differences. The estimate overstates it where a front melts or freezes.
double default_tolerance(const Model& model) { return has_latent_heat(model.problem()) ? 1e-4 : 3e-5; }

}  // namespace

StepTolerance::StepTolerance(HeatEquation& equation, TS ts, const Named<double>& carried)
    : equation_(equation),
      ts_(ts),
      seen_{find_named(carried, "coldest").value_or(HUGE_VAL), find_named(carried, "hottest").value_or(-HUGE_VAL)},
      driven_(find_named(carried, "driven").value_or(0))
{
  if (has_option("-ts_atol")) return;
  check(TSGetTolerances(ts, nullptr, nullptr, &relative_, nullptr));
  if (!has_option("-ts_rtol")) relative_ = default_tolerance(equation.model());
}

void StepTolerance::update()
{
  if (relative_ == 0) return;
  const Interval now = range_of(equation_.model().geometry(), equation_.temperature(time_of(ts_), solution_of(ts_)));
  seen_ = {std::min(seen_.low, now.low), std::max(seen_.high, now.high)};
  const double rounding = 1e-13 * std::max(std::abs(seen_.low), std::abs(seen_.high)) + 1e-100;
  double own = 0;
  check(TSGetTolerances(ts_, nullptr, nullptr, &own, nullptr));
  check(TSSetTolerances(ts_, relative_ * std::max(seen_.high - seen_.low, driven_) + rounding, nullptr, own, nullptr));
}

/// At each time, one Jacobi sweep of a backward Euler step over the whole span.
void StepTolerance::sample_loads(double end, int count)
{
  const double from = time_of(ts_), span = end - from;
  const Model& model = equation_.model();
  Balance& balance = equation_.balance();
  const Box& box = model.grid().owned();
  const Handle<Vec> gain = model.grid().create_vector();
  const Interval window = equation_.confine({-HUGE_VAL, HUGE_VAL});
  for (int sample = 0; sample < count && span > 0; ++sample) {
    balance.gain(equation_.temperature(from + span * (sample + 0.5) / count, solution_of(ts_)), gain);
    const RowTable<double> conductance = balance.compact_conductances().diagonal();
    const ReadView heat(gain);
    box.for_rows([&](int j, int k) {
      const double *links = conductance.row(j, k)[0], *film = balance.loads().table.row(j, k)[Loads::film];
      const double *capacity = equation_.storage().reference().row(j, k)[0], *row = &heat[box.row_start(j, k)];
      for (int i = 0; i < box.extent(0); ++i)
        if (row[i] != 0)
          driven_ = std::max(driven_, std::abs(row[i]) / (links[i] + std::abs(film[i]) + capacity[i] / span));
    });
  }
  driven_ = all_max(model.grid().comm(), driven_);
  equation_.confine(window);
}

/// While all is at one temperature there is nothing else to go by, so look for a load that dies away at once.
void StepTolerance::sample_piece(double end)
{
  const double now = time_of(ts_);
  for (int zoom = 0; zoom < (is_uniform() ? 7 : 1); ++zoom) sample_loads(now + (end - now) * std::pow(16, -zoom), 1);
}

void StepTolerance::add_carried(Named<double>& values) const
{
  values.emplace_back("driven", driven_);
  if (seen_.low <= seen_.high) values.insert(values.end(), {{"coldest", seen_.low}, {"hottest", seen_.high}});
}

}  // namespace calor
