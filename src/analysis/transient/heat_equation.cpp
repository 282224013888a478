#include "analysis/transient/heat_equation.hpp"

#include <cmath>
#include <numeric>

#include "petsc/mpi.hpp"

namespace calor {

HeatEquation::HeatEquation(Balance& balance, Handle<Vec> start)
    : model_(balance.model()),
      balance_(balance),
      start_(std::move(start)),
      temperature_(model_.grid().create_vector()),
      nodes_(model_.grid().owned().size())
{
  const Box& box = model_.grid().owned();
  const double* start_values = ReadView(start_).data();
  collectively(model_.grid().comm(), [&] { storage_.emplace(model_, start_values); });
  if (!storage_->is_linear()) check(VecCopy(start_, temperature_));  // the first guess for the inverse of the enthalpy

  const RowTable<double>& capacity = storage_->reference();
  const RowTable<double>& free = model_.free_mask();
  inverse_capacity_ = {box, 1,
                       [&](int j, int k, RowKey& key) {
                         key.insert(key.end(), {capacity.id(j, k), free.id(j, k)});
                       },
                       [&](int j, int k, RowTable<double>::Lines lines) {
                         for (int i = 0; i < box.extent(0); ++i)
                           if (free.row(j, k)[0][i] != 0) lines[0][i] = 1 / capacity.row(j, k)[0][i];
                       }};
  total_capacity_ = all_sum(model_.grid().comm(), capacity.sum(0));
  tally_unit_ = std::ldexp(1.0, -100 - std::ilogb(total_capacity_));
}

Handle<Vec> HeatEquation::first_state(double time)
{
  Handle<Vec> state = create_state();
  std::ranges::copy(ReadView(start_), WriteView(state).data());
  balance_.hold(time, state);
  return state;
}

Vec HeatEquation::temperature(double time, Vec state)
{
  {
    const ReadView levels(state);
    const WriteView values(temperature_);
    if (storage_->is_linear()) std::copy_n(levels.data(), nodes_, values.data());
    else
      collectively(model_.grid().comm(),
                   [&] { storage_->find_temperatures(levels.data(), model_.free_mask(), values.data()); });
  }
  balance_.hold(confined(time), temperature_);
  balance_.update(confined(time), temperature_);
  return temperature_;
}

void HeatEquation::rate(double time, Vec state, Vec result)
{
  const Power power = balance_.gain(temperature(time, state), result, {0, 1, &inverse_capacity_});
  const WriteView rates(result);
  rates[nodes_ + source_tally] = tally_unit_ * power.source;
  rates[nodes_ + boundary_tally] = tally_unit_ * power.boundary;
}

void HeatEquation::euler_step(double time, double step, Vec state, Vec next)
{
  if (!storage_->is_linear()) {
    rate(time, state, next);
    return check(VecAYPX(next, step, state));
  }
  // The state is the temperature itself, and a step carries its held values over.
  if (model_.held().depends_on_time()) balance_.hold(confined(time), state);
  balance_.update(confined(time), state);
  const Power power = balance_.gain(state, next, {1, step, &inverse_capacity_});
  const ReadView before(state);
  const WriteView after(next);
  after[nodes_ + source_tally] = before[nodes_ + source_tally] + step * tally_unit_ * power.source;
  after[nodes_ + boundary_tally] = before[nodes_ + boundary_tally] + step * tally_unit_ * power.boundary;
}

Stiffness HeatEquation::stiffness()
{
  if (stiffness_ && !stiffness_changes()) return *stiffness_;
  return stiffness_.emplace(stiffness_of(balance_, storage_->capacity(ReadView(temperature_).data(), true)));
}

HeatEquation::Heat HeatEquation::heat(Vec state) const
{
  const Box& box = model_.grid().owned();
  const ReadView tallies(state), values(temperature_);
  double boundary = tallies[nodes_ + boundary_tally] / tally_unit_, stored = 0, moved = 0;
  std::vector<double> gained(box.extent(0));
  box.for_rows([&](int j, int k) {
    storage_->gained(j, k, values.data(), gained.data());
    const double* free = model_.free_mask().row(j, k)[0];
    for (int i = 0; i < box.extent(0); ++i) {
      stored += gained[i];
      moved += std::abs(gained[i]);
      boundary += (1 - free[i]) * gained[i];  // a held node's own heat comes from its holder
    }
  });
  std::array<double, 4> sums{tallies[nodes_ + source_tally] / tally_unit_, boundary, stored, moved};
  all_reduce<double>(model_.grid().comm(), sums, MPI_SUM);
  return {sums[0], sums[1], sums[2], std::max(sums[3], most_stored_)};
}

bool HeatEquation::end_step(Vec state)
{
  const ReadView tallies(state);
  const double total = all_sum(model_.grid().comm(), tallies[nodes_ + source_tally] + tallies[nodes_ + boundary_tally]);
  most_stored_ = std::max(most_stored_, std::abs(total) / tally_unit_);
  return std::isfinite(total);
}

}  // namespace calor
