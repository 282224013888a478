#include "operator/balance.hpp"

#include "operator/kernels/gain.hpp"
#include "petsc/log.hpp"
#include "petsc/mpi.hpp"

namespace calor {

Balance::Balance(const Model& model, const Balance* earlier)
    : model_(model), ghosted_(model.grid().partition(), model.grid().reach())
{
  if (!earlier || &earlier->model_.conduction() != &model.conduction() || model.conductances_change()) return;
  conductances_ = earlier->conductances_;
  compact_ = earlier->compact_;
}

void Balance::hold(double time, Vec temperature)
{
  if (!held_time_ || (*held_time_ != time && model_.held().depends_on_time())) {
    held_values_ = held_temperatures(model_, time);
    held_time_ = time;
  }
  const WriteView values(temperature);
  for (std::size_t n = 0; n < held_values_.size(); ++n) values[model_.held().nodes()[n]] = held_values_[n];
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
    const auto at_order = [&](int order) {
      return std::make_shared<const Stencil<double>>(conduction.conductances(order, time, ghosted_));
    };
    collectively(model_.grid().comm(), [&] {
      if (new_conductances) conductances_ = at_order(model_.problem().order);
      if (new_conductances) compact_ = model_.problem().order == 2 ? conductances_ : at_order(2);
      if (new_loads) loads_ = model_.loads().at(time, values.data());
    });
  }
  time_ = time;
}

Power Balance::gain(Vec temperature, Vec result, const GainForm& form)
{
  assert(time_ && temperature != result);
  const LogEvent event("CalorGain");
  const ReadView in(temperature);
  const WriteView out(result);
  const RowTable<double>& free = model_.free_mask();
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
  collectively(model.grid().comm(), [&] { values = model.held().values(time); });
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
