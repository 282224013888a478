#include "analysis/steady/steady.hpp"

#include <cmath>

#include "analysis/transient/initial.hpp"
#include "figures/fields.hpp"
#include "operator/settler.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

double imbalance_of(const HeatFlows& flows) { return flows.net == 0 ? 0 : std::abs(flows.net) / flows.largest; }

/// Collective. Empty, with its ends crossed, if no rank has a value.
Interval range_over(MPI_Comm comm, const std::vector<double>& values)
{
  std::array<double, 2> ends{-HUGE_VAL, -HUGE_VAL};
  for (const double value : values) ends = {std::max(ends[0], -value), std::max(ends[1], value)};
  all_reduce<double>(comm, ends, MPI_MAX);
  return {-ends[0], ends[1]};
}

}  // namespace

Readings Steady::readings() const
{
  const HeatFlows flows = measure_heat_flows(balance(), field());
  Readings now = read_sensors(balance(), field());
  now.heat_flows = flows.each;
  now.energy = {flows.source, 0, imbalance_of(flows)};
  return now;
}

Interval Steady::held_range() const
{
  const std::vector<double> all = held_temperatures(model(), balance().instant());
  std::vector<double> given;
  for (std::size_t slot = 0; slot < all.size(); ++slot)
    if (!model().held().tie_at(model().held().nodes()[slot])) given.push_back(all[slot]);
  return range_over(grid().comm(), given);
}

double Steady::typical_temperature() const
{
  if (const auto [low, high] = held_range(); low <= high) return low / 2 + high / 2;
  std::vector<double> ambient;
  collectively(grid().comm(), [&] {
    for (const Load& load : model().loads().fixed())
      if (load.ambient && load.patch && !load.ambient->depends_on(Variable::sensor))
        std::ranges::copy(evaluate_at(*load.ambient, grid(), *load.patch, balance().instant()),
                          std::back_inserter(ambient));
  });
  for (const LumpedNode& node : problem().nodes)
    if (node.temperature) ambient.push_back((*node.temperature)({}, balance().instant()));
  const auto [low, high] = range_over(grid().comm(), ambient);
  return low <= high ? low / 2 + high / 2 : 0;
}

bool Steady::read_first_guess(const Restart* restart, Vec guess) const
{
  if (restart) copy_restart(*restart, guess);
  else if (has_initial(problem())) check(VecCopy(initial_temperature(model(), 0), guess));
  return restart || has_initial(problem());
}

void Steady::pin_islands(const Restart* restart)
{
  Handle<Vec> start;
  if (restart || has_initial(problem())) read_first_guess(restart, start = model().create_state());
  islands_.emplace(balance(), temperature_, start, typical_temperature());
  refresh();
}

void Steady::settle_nodes()
{
  const Unknowns& unknowns = model().unknowns();
  if (unknowns.is_plain()) return;
  Sinks sinks(unknowns.further(), 0.0);
  for (const int node : sinks.empty() ? std::vector<int>() : model().held().tied_to())
    sinks[unknowns.entry_of(node).value() - unknowns.nodes()].reset();
  model().tie(temperature_);
  refusal_from([&] { Settler(balance(), sinks).settle(0, temperature_); });
}

void Steady::refresh()
{
  balance().hold(0, temperature_);
  balance().update(0, temperature_);
}

void Steady::measure(Result& result) const
{
  Study::measure(result);
  if (!islands_ || islands_->loose_count() == 0) return;
  result.figures.push_back({{"loose_pieces", "count"}, islands_->loose_count()});
  result.figures.push_back({{"loose_pieces", "volume"}, islands_->loose_volume(), "m^3"});
}

bool Steady::wants_iterate(std::int64_t number) const
{
  const std::int64_t every = problem().output.output_every;
  return every > 0 && number % every == 0;
}

void Steady::show_iterate(Observer& observer, std::int64_t number, Vec temperature)
{
  iterate_ = number;
  shown_ = temperature;
  observer.on_iterate(*this);
  shown_ = nullptr;
}

void Steady::improve_balance(const std::function<bool(double)>& improve)
{
  double previous = HUGE_VAL;
  for (int round = 0; round < 4; ++round) {
    const double imbalance = imbalance_of(measure_heat_flows(balance(), temperature_));
    if (!(imbalance > enough_balance && imbalance < previous / 2) || !improve(imbalance)) return;
    previous = imbalance;
  }
}

}  // namespace calor
