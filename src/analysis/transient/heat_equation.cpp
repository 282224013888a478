#include "analysis/transient/heat_equation.hpp"

#include <cmath>

#include "operator/jacobian.hpp"
#include "petsc/mpi.hpp"

namespace calor {

HeatEquation::HeatEquation(Balance& balance, Handle<Vec> start)
    : model_(balance.model()), balance_(balance), start_(std::move(start))
{
  const double* start_values = ReadView(start_).data();
  collectively(model_.grid().comm(), [&] { storage_.emplace(model_, start_values); });
  // PETSc's methods would take a change in a held entry of the state for an error.
  if (!storage_->is_linear() || !is_one_of(plan().type, {ftcs_name, rkl2_name, exponential_name})) {
    temperature_ = create_state();
    check(VecCopy(start_, temperature_));  // the first guess for the inverse of the enthalpy
  }

  total_capacity_ = all_sum(model_.grid().comm(), storage_->reference().sum(0));
  set_scaled_capacity(storage_->reference());
}

void HeatEquation::set_scaled_capacity(RowTable<double> scaled)
{
  scaled_capacity_ = std::move(scaled);
  const Box& box = model_.grid().owned();
  const RowTable<double>& free = model_.free_mask();
  inverse_capacity_ = {box, 1,
                       [&](int j, int k, RowKey& key) {
                         key.insert(key.end(), {scaled_capacity_.id(j, k), free.id(j, k)});
                       },
                       [&](int j, int k, RowTable<double>::Lines lines) {
                         for (int i = 0; i < box.extent(0); ++i)
                           if (free.row(j, k)[0][i] != 0) lines[0][i] = 1 / scaled_capacity_.row(j, k)[0][i];
                       }};
}

Handle<Vec> HeatEquation::first_state(double time)
{
  Handle<Vec> state = create_state();
  check(VecCopy(start_, state));
  balance_.hold(time, state);
  temperature(time, state);
  if (plan().is_explicit() && storage_->is_linear())
    set_scaled_capacity(scaled_capacity_of(balance_, storage_->reference()));
  return state;
}

Vec HeatEquation::temperature(double time, Vec state, Vec result)
{
  latest_ = result ? result : temperature_ ? temperature_ : state;
  if (storage_->is_linear()) {
    check(VecCopy(state, latest_));
  } else {
    const ReadView enthalpies(state);
    const WriteView values(latest_);
    collectively(model_.grid().comm(),
                 [&] { storage_->find_temperatures(enthalpies.data(), model_.free_mask(), values.data()); });
  }
  return update(time, latest_);
}

Vec HeatEquation::update(double time, Vec temperature)
{
  latest_ = temperature;
  balance_.hold(confined(time), latest_);
  balance_.update(confined(time), latest_);
  return latest_;
}

Power HeatEquation::rate(double time, Vec state, Vec result)
{
  return balance_.gain(temperature(time, state), result, {0, 1, &inverse_capacity_});
}

Power HeatEquation::euler_step(double time, double step, Vec state, Vec next)
{
  if (temperature_) {
    const Power power = rate(time, state, next);
    check(VecAYPX(next, step, state));
    return power;
  }
  // A step carries the held values over.
  if (model_.held().depends_on_time()) balance_.hold(confined(time), state);
  balance_.update(confined(time), latest_ = state);
  return balance_.gain(state, next, {1, step, &inverse_capacity_});
}

Stiffness HeatEquation::stiffness()
{
  if (stiffness_ && !stiffness_changes()) return *stiffness_;
  return stiffness_.emplace(stiffness_of(
      balance_, storage_->is_linear() ? scaled_capacity_ : storage_->capacity(ReadView(latest_).data(), true)));
}

double HeatEquation::stable_step()
{
  const double rate = stiffness().fastest_rate;
  return rate > 0 ? 2 / rate : HUGE_VAL;
}

HeatEquation::Stored HeatEquation::stored(Vec temperature) const
{
  const Box& box = model_.grid().owned();
  const ReadView values(temperature);
  double total = 0, held = 0, gross = 0;
  std::vector<double> gained(box.extent(0));
  box.for_rows([&](int j, int k) {
    storage_->gained(j, k, values.data(), gained.data());
    const double* free = model_.free_mask().row(j, k)[0];
    const double *capacity = storage_->reference().row(j, k)[0], *scaled = scaled_capacity_.row(j, k)[0];
    for (std::size_t i = 0; i < gained.size(); ++i) {
      total += gained[i];
      held += (free[i] != 0 ? 1 - scaled[i] / capacity[i] : 1) * gained[i];
      gross += std::abs(gained[i]);
    }
  });
  std::array sums{total, held, gross};
  all_reduce<double>(model_.grid().comm(), sums, MPI_SUM);
  return {sums[0], sums[1], sums[2]};
}

bool HeatEquation::linearise(Operator& system, double shift)
{
  if (system.version() > 0 && !stiffness_changes()) {
    system.set_shift(shift);
    return false;
  }
  find_capacity(latest_);
  calor::linearise(system, balance_, latest_, Linearisation::newton, &capacity_, shift);
  return true;
}

void HeatEquation::find_capacity(Vec temperature)
{
  const ReadView values(temperature);
  collectively(model_.grid().comm(), [&] { capacity_ = storage_->capacity(values.data()); });
}

void HeatEquation::find_heat(Vec temperature, Vec heat) const
{
  const Box& box = model_.grid().owned();
  const ReadView in(temperature);
  const WriteView out(heat);
  collectively(model_.grid().comm(), [&] {
    box.for_rows([&](int j, int k) { storage_->gained(j, k, in.data(), &out[box.row_start(j, k)]); });
  });
}

void HeatEquation::find_state(Vec heat, Vec state) const
{
  const Box& box = model_.grid().owned();
  const ReadView gained(heat), start(start_);
  const WriteView out(state);
  box.for_rows([&](int j, int k) {
    const double *free = model_.free_mask().row(j, k)[0], *reference = storage_->reference().row(j, k)[0];
    for (std::ptrdiff_t i = 0, node = box.row_start(j, k); i < box.extent(0); ++i, ++node)
      if (free[i] != 0) out[node] = start[node] + gained[node] / reference[i];
  });
}

}  // namespace calor
