#include "analysis/transient/step_tolerance.hpp"

#include <cmath>

#include "figures/fields.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// In K; it keeps the tolerance positive where all is at 0.
constexpr double least_tolerance = 1e-100;

constexpr const char* expected_key = "driven";  // as files of format 1 have it

}  // namespace

StepTolerance::StepTolerance(HeatEquation& equation, Stepper& stepper, const Named<double>& carried)
    : equation_(equation),
      stepper_(stepper),
      seen_{find_named(carried, "coldest").value_or(HUGE_VAL), find_named(carried, "hottest").value_or(-HUGE_VAL)},
      expected_(find_named(carried, expected_key).value_or(0))
{
}

void StepTolerance::update()
{
  const Interval now = range_of(equation_.model().geometry(), stepper_.temperature());
  seen_ = {std::min(seen_.low, now.low), std::max(seen_.high, now.high)};
  if (equation_.plan().absolute_tolerance) return;
  const double rounding = 2 * state_rounding * magnitude_of(seen_) + least_tolerance;
  check(TSSetTolerances(stepper_.ts(), equation_.plan().tolerance * scale() + rounding, nullptr, state_rounding,
                        nullptr));
}

/// For each burst, one Jacobi sweep of a backward Euler step of its length.
void StepTolerance::expect(const std::vector<Pulses::Burst>& bursts)
{
  const Model& model = equation_.model();
  Balance& balance = equation_.balance();
  const Box& box = model.grid().owned();
  const Handle<Vec> gain = model.grid().create_vector();
  const Interval window = equation_.confine({-HUGE_VAL, HUGE_VAL});
  for (const Pulses::Burst& burst : bursts) {
    if (!(burst.length > 0)) continue;
    balance.gain(equation_.temperature(burst.time, solution_of(stepper_.ts())), gain);
    const RowTable<double> conductance = balance.compact_conductances().diagonal();
    const ReadView heat(gain);
    box.for_rows([&](int j, int k) {
      const double *links = conductance.row(j, k)[0], *film = balance.loads().table.row(j, k)[Loads::film];
      const double *capacity = equation_.storage().reference().row(j, k)[0], *row = &heat[box.row_start(j, k)];
      for (int i = 0; i < box.extent(0); ++i)
        if (row[i] != 0)
          expected_ =
              std::max(expected_, std::abs(row[i]) / (links[i] + std::abs(film[i]) + capacity[i] / burst.length));
    });
  }
  expected_ = all_max(model.grid().comm(), expected_);
  equation_.confine(window);
}

void StepTolerance::add_carried(Named<double>& values) const
{
  values.emplace_back(expected_key, expected_);
  if (seen_.low <= seen_.high) values.insert(values.end(), {{"coldest", seen_.low}, {"hottest", seen_.high}});
}

}  // namespace calor
