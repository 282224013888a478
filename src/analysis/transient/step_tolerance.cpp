#include "analysis/transient/step_tolerance.hpp"

#include <cmath>

#include "figures/fields.hpp"
#include "operator/jacobian.hpp"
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
  const Interval now = range_of(equation_.model(), stepper_.temperature());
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
  const Handle<Vec> inflow = model.create_state();
  const StateTable& capacities = equation_.storage().reference();
  const Interval window = equation_.confine({-HUGE_VAL, HUGE_VAL});
  for (const Pulses::Burst& burst : bursts) {
    if (!(burst.length > 0)) continue;
    Vec temperature = equation_.temperature(burst.time, solution_of(stepper_.ts()));
    balance.net_inflow(temperature, inflow);
    StateTable conductance = model.unknowns().table(balance.compact_conductances().diagonal(), 0);
    for (const auto& [entry, value] : coupling_of(balance, temperature).diagonal())
      if (entry >= model.unknowns().nodes()) conductance.further[entry - model.unknowns().nodes()] += value;
    const ReadView heat(inflow);
    model.unknowns().for_sections([&](const Section& section) {
      const double *links = conductance.along(section), *capacity = capacities.along(section),
                   *row = &heat[section.first];
      const double* film = section.is_further ? nullptr : balance.loads().table.row(section.j, section.k)[Loads::film];
      for (int i = 0; i < section.length; ++i)
        if (row[i] != 0 && capacity[i] > 0)
          expected_ = std::max(expected_, std::abs(row[i]) / (std::abs(links[i]) + (film ? std::abs(film[i]) : 0) +
                                                              capacity[i] / burst.length));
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
