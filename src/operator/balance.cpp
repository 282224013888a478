#include "operator/balance.hpp"

#include "operator/kernels/gain.hpp"
#include "operator/quadrature/narrow_held.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

RowTable<double> with_heat(const RowTable<double>& loads, const RowTable<double>& heat)
{
  const int length = loads.box().extent(0);
  const auto describe = [&](int j, int k, RowKey& key) { key.insert(key.end(), {loads.id(j, k), heat.id(j, k)}); };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    for (int term = 0; term < loads.components(); ++term) std::copy_n(loads.row(j, k)[term], length, lines[term]);
    for (int i = 0; i < length; ++i) lines[Loads::load][i] += heat.row(j, k)[0][i];
  };
  return {loads.box(), loads.components(), describe, fill, &loads};
}

}  // namespace

Balance::Balance(const Model& model, const Balance* earlier)
    : model_(model), ghosted_(model.grid().partition(), model.grid().reach())
{
  if (earlier) take_over(*earlier);
}

void Balance::take_over(const Balance& earlier)
{
  assert(!time_);
  if (&earlier.model_.conduction() != &model_.conduction() || model_.conductances_change()) return;
  conductances_ = earlier.conductances_;
  compact_ = earlier.compact_;
}

void Balance::pin(std::shared_ptr<const Pins> pins)
{
  if ((pins && pins->heat) || (pins_ && pins_->heat)) time_.reset();
  pins_ = std::move(pins);
}

void Balance::hold(double time, Vec temperature)
{
  if (!held_time_ || (*held_time_ != time && model_.held().depends_on_time())) {
    held_values_ = held_temperatures(model_, time);
    held_time_ = time;
  }
  const WriteView values(temperature);
  for (std::size_t n = 0; n < held_values_.size(); ++n) values[model_.held().nodes()[n]] = held_values_[n];
  if (!pins_) return;
  for (const Pins::Run& run : pins_->runs) std::fill_n(&values[run.first], run.count, run.temperature);
}

void Balance::update(double time, Vec temperature)
{
  const Conduction& conduction = model_.conduction();
  const bool later = time_ != time;
  const bool new_conductances = !compact_ || !model_.is_symmetric() || (later && conduction.depends_on(Variable::t));
  const bool new_loads = !time_ || (model_.loads().changes() && (later || model_.loads().follows_temperature()));
  if (new_conductances || new_loads) {
    const LogEvent event("CalorProperties");
    const ReadView values(temperature);
    if (!model_.is_symmetric()) ghosted_.view(values.data());
    time_.reset();  // until all of it has worked
    // Freed first, so that their successors need not lie beside them.
    if (new_conductances) conductances_ = compact_ = nullptr;
    if (new_loads) loads_ = {};
    const auto at_order = [&](int order) {
      return std::make_shared<const Stencil<double>>(conduction.conductances(order, time, ghosted_));
    };
    collectively(model_.grid().comm(), [&] {
      if (new_conductances) conductances_ = at_order(model_.problem().order);
      if (new_conductances) compact_ = model_.problem().order == 2 ? conductances_ : at_order(2);
      if (new_loads) loads_ = model_.loads().at(time, values.data());
    });
    if (new_loads && pins_ && pins_->heat) loads_.table = with_heat(loads_.table, *pins_->heat);
  }
  time_ = time;
}

Power Balance::gain(Vec temperature, Vec result, const GainForm& form)
{
  assert(time_ && temperature != result);
  const LogEvent event("CalorGain");
  const ReadView in(temperature);
  const WriteView out(result);
  const RowTable<double>& free = free_mask();
  ghosted_.view(in.data());
  const double inflow =
      apply_gain({*conductances_, loads_.table, form.weights ? *form.weights : free, free, form.keep, form.factor},
                 ghosted_, out.data());
  log_flops(conductances_->flops() + 9.0 * double(model_.grid().owned().size()));
  return {loads_.source_power, inflow - loads_.source_power};
}

std::vector<double> held_temperatures(const Model& model, double time)
{
  std::vector<double> values;
  collectively(model.grid().comm(), [&] {
    values = model.held().values(time);
    average_narrow_holds(model, time, values);
  });
  return values;
}

double total_load(const Model& model, double time, Vec temperature)
{
  const ReadView values(temperature);
  double total = 0;
  collectively(model.grid().comm(), [&] {
    total = model.loads().at(time, values.data()).source_power;
    for (const Load& load : model.loads().all())
      if (!load.surface.empty()) total += power_of(load, model.grid(), time, values.data());
  });
  return all_sum(model.grid().comm(), total);
}

}  // namespace calor
