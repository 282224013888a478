#include "analysis/transient/heat_equation.hpp"

#include <cmath>
#include <numeric>

#include "operator/anchors.hpp"
#include "operator/jacobian.hpp"
#include "petsc/mpi.hpp"

namespace calor {

namespace {

/// Of the run. An unknown that is solved for within an explicit step lags by at most this, which keeps four digits.
constexpr double lag_of_run = 1e-4;

}  // namespace

HeatEquation::HeatEquation(Balance& balance, Handle<Vec> start)
    : model_(balance.model()), balance_(balance), start_(std::move(start)), stepped_(model_.free_mask())
{
  storage_.emplace(model_, ReadView(start_).data());
  // PETSc's methods would take a change in a held entry of the state for an error.
  if (!storage_->is_linear() || !model_.unknowns().is_plain() ||
      !is_one_of(plan().type, {ftcs_name, rkl2_name, exponential_name})) {
    temperature_ = create_state();
    check(VecCopy(start_, temperature_));  // the first guess for the inverse of the enthalpy
  }
  total_capacity_ = all_sum(model_.grid().comm(), storage_->reference().total());
  for (std::size_t n = 0; n < stepped_.further.size(); ++n)
    if (storage_->reference().further[n] == 0) stepped_.further[n] = 0;
  if (!model_.unknowns().is_plain() && on_any_rank(model_.grid().comm(), std::ranges::count(stepped_.further, 0) > 0))
    settler_.emplace(balance_, sinks_for(0));
  set_scaled_capacity(storage_->reference());
}

void HeatEquation::set_scaled_capacity(StateTable scaled)
{
  scaled_capacity_ = std::move(scaled);
  const auto invert = [&](const Section& section, double* line) {
    for (int i = 0; i < section.length; ++i)
      if (stepped_.along(section)[i] != 0) line[i] = 1 / scaled_capacity_.along(section)[i];
  };
  inverse_capacity_ = model_.unknowns().tabulate(
      [&](int j, int k, RowKey& key) {
        key.insert(key.end(), {scaled_capacity_.id(j, k), stepped_.id(j, k)});
      },
      invert);
}

/// A sink S in series with an unknown's conductance K gives it the time constant C / K + C / S.
Sinks HeatEquation::sinks_for(double pace)
{
  const std::vector<double>& capacities = storage_->reference().further;
  if (pace > 0 && (!further_conductances_ || stiffness_changes())) {
    const Unknowns& unknowns = model_.unknowns();
    const Coupling terms = coupling_of_terms(balance_, latest_);
    const std::vector<double> own = unknowns.further_part(terms.diagonal());
    std::vector<double>& all =
        further_conductances_.emplace(unknowns.further_part(terms.row_sizes(model_.grid().comm())));
    // Only what decays by itself may be slowed.
    for (std::size_t n = 0; n < all.size(); ++n) all[n] = own[n] > 0 ? all[n] : 0;
  }
  Sinks sinks(capacities.size());
  for (std::size_t n = 0; n < sinks.size(); ++n) {
    const double conductance = pace > 0 ? further_conductances_.value()[n] : 0;
    if (capacities[n] == 0) sinks[n] = 0;
    else if (conductance * pace > capacities[n]) sinks[n] = capacities[n] / (pace - capacities[n] / conductance);
  }
  return sinks;
}

/// Twice the step leaves half of the method's stability to the stencil.
bool HeatEquation::begin_step(double length)
{
  if (longest_lag_ == 0) return false;
  Sinks sinks = sinks_for(std::min(2 * length, longest_lag_));
  if (!on_any_rank(model_.grid().comm(), sinks != step_sinks_)) return false;
  step_sinks_ = std::move(sinks);
  step_settler_.reset();
  if (on_any_rank(model_.grid().comm(), step_sinks_ != sinks_for(0))) step_settler_.emplace(balance_, step_sinks_);
  return true;
}

Handle<Vec> HeatEquation::first_state(double time)
{
  Handle<Vec> state = create_state();
  check(VecCopy(start_, state));
  balance_.hold(time, state);
  if (settler_) {
    balance_.update(time, state);
    const Bodies bodies = bodies_of(balance_, state);
    refuse_idle_nodes(model_, bodies, find_islands(balance_, state, bodies));
  }
  temperature(time, state);
  if (!plan().is_explicit()) return state;
  if (storage_->is_linear()) set_scaled_capacity(scaled_capacity_of(balance_, storage_->reference()));
  if (model_.unknowns().is_plain()) return state;
  const double grid_rate = stiffness_of_stencil(balance_, scaled_capacity_).fastest_rate;
  longest_lag_ = std::min(grid_rate > 0 ? 2 / grid_rate : HUGE_VAL,
                          plan().pace == TimePlan::Pace::fixed ? plan().step.value() : lag_of_run * plan().duration);
  if (!std::isfinite(longest_lag_) || longest_lag_ < 0) longest_lag_ = 0;
  return state;
}

void HeatEquation::invert_state(Vec state, Vec result)
{
  latest_ = result ? result : temperature_ ? temperature_ : state;
  if (storage_->is_linear()) {
    check(VecCopy(state, latest_));
  } else {
    const ReadView enthalpies(state);
    const WriteView values(latest_);
    collectively(model_.grid().comm(), [&] { storage_->find_temperatures(enthalpies.data(), values.data()); });
  }
}

Vec HeatEquation::temperature(double time, Vec state, Vec result)
{
  invert_state(state, result);
  return complete(time, settler_);
}

Vec HeatEquation::leading_temperature(double time, Vec state)
{
  invert_state(state, nullptr);
  return complete(time, lags() ? step_settler_ : settler_);
}

Vec HeatEquation::update(double time, Vec temperature)
{
  latest_ = temperature;
  return complete(time, settler_);
}

Vec HeatEquation::complete(double time, std::optional<Settler>& settler)
{
  balance_.hold(confined(time), latest_);
  if (const std::optional<std::string> node = settler ? settler->settle(confined(time), latest_) : std::nullopt)
    throw not_converged("the heat of the node ", *node, " no longer balances at any temperature: too little cools it");
  balance_.update(confined(time), latest_);
  return latest_;
}

Power HeatEquation::rate(double time, Vec state, Vec result)
{
  return balance_.net_inflow(leading_temperature(time, state), result, {0, 1, &inverse_capacity_});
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
  return balance_.net_inflow(state, next, {1, step, &inverse_capacity_});
}

Stiffness HeatEquation::stiffness()
{
  if (stiffness_ && !stiffness_changes()) return *stiffness_;
  return stiffness_.emplace(stiffness_of(
      balance_, latest_, storage_->is_linear() ? scaled_capacity_ : storage_->capacity(ReadView(latest_).data(), true),
      sinks_for(longest_lag_)));
}

double HeatEquation::stable_step()
{
  const double rate = stiffness().fastest_rate;
  return rate > 0 ? 2 / rate : HUGE_VAL;
}

HeatEquation::Stored HeatEquation::stored(Vec temperature) const
{
  const ReadView values(temperature);
  double total = 0, held = 0, gross = 0;
  std::vector<double> heat;
  model_.unknowns().for_sections([&](const Section& section) {
    heat.resize(section.length);
    storage_->stored(section, values.data(), heat.data());
    const double* stepped = stepped_.along(section);
    const double *capacity = storage_->reference().along(section), *scaled = scaled_capacity_.along(section);
    for (std::size_t i = 0; i < heat.size(); ++i) {
      total += heat[i];
      held += (stepped[i] != 0 ? 1 - scaled[i] / capacity[i] : 1) * heat[i];
      gross += std::abs(heat[i]);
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
  const ReadView in(temperature);
  const WriteView out(heat);
  collectively(model_.grid().comm(), [&] {
    model_.unknowns().for_sections(
        [&](const Section& section) { storage_->stored(section, in.data(), &out[section.first]); });
  });
}

void HeatEquation::find_state(Vec heat, Vec state) const
{
  const ReadView stored(heat), start(start_);
  const WriteView out(state);
  model_.unknowns().for_sections([&](const Section& section) {
    const double *stepped = stepped_.along(section), *reference = storage_->reference().along(section);
    for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
      if (stepped[i] != 0) out[entry] = start[entry] + stored[entry] / reference[i];
  });
}

}  // namespace calor
