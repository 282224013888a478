#include "analysis/transient/step_tolerance.hpp"

#include <cmath>

#include "figures/fields.hpp"
#include "operator/jacobian.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// In K; it keeps the tolerance positive where all is at 0.
constexpr double least_tolerance = 1e-100;

/// Feedback or a switch may end a load long before it has done what it would, and a lumped node has no neighbour in the
/// grid to bound that. Counting on this part of it costs a few short steps at the start.
constexpr double assured_share = 1e-3;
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
  // An unknown that stores no heat has no error of its own, and a pulse may send it far beyond all others.
  const Interval now = range_of(equation_.model(), stepper_.temperature(), &equation_.stepped_mask());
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
    const Sparse coupling = coupling_of(balance, temperature).row_sizes(model.grid().comm());
    const auto further = std::ranges::lower_bound(coupling, model.unknowns().nodes(), {}, &NodeValue::first);
    const RowTable<double> conductance = plus(balance.compact_conductances().diagonal(), {coupling.begin(), further});
    const ReadView heat(inflow);
    const Box& box = model.grid().owned();
    const double share = model.traits().is_open_loop ? 1 : assured_share;
    box.for_rows([&](int j, int k) {
      const double *links = conductance.row(j, k)[0], *film = balance.loads().table.row(j, k)[Loads::film];
      const double *capacity = capacities.row(j, k)[0], *row = &heat[box.row_start(j, k)];
      for (int i = 0; i < box.extent(0); ++i)
        if (row[i] != 0)
          expected_ = std::max(expected_,
                               share * std::abs(row[i]) / (links[i] + std::abs(film[i]) + capacity[i] / burst.length));
    });
    for (const auto& [entry, size] : std::span(further, coupling.end()))
      if (capacities[entry] > 0)
        expected_ =
            std::max(expected_, assured_share * std::abs(heat[entry]) / (size + capacities[entry] / burst.length));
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
