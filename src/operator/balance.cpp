#include "operator/balance.hpp"

#include "operator/kernels/inflow.hpp"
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
    : model_(model),
      ghosted_(model.grid().partition(), model.grid().reach()),
      switches_(earlier ? earlier->switches_ : std::vector<double>(model.problem().switches.size())),
      readings_(model.sensors().count()),
      placed_(model, !earlier)
{
  if (earlier) take_over(*earlier);
}

void Balance::take_over(const Balance& earlier)
{
  assert(!time_);
  if (&earlier.model_.conduction() != &model_.conduction() || !model_.traits().conduction_is_constant) return;
  conductances_ = earlier.conductances_;
  compact_ = earlier.compact_;
}

void Balance::set_switches(const std::vector<double>& states)
{
  if (states == switches_) return;
  std::ranges::copy(states, switches_.begin());
  time_ = held_time_ = std::nullopt;
  placed_.forget();
}

void Balance::pin(std::shared_ptr<const Pins> pins)
{
  if ((pins && pins->heat) || (pins_ && pins_->heat)) time_.reset();
  pins_ = std::move(pins);
}

void Balance::hold(double time, Vec temperature)
{
  if (!held_time_ || (*held_time_ != time && model_.held().depends_on_time())) {
    held_values_ = held_temperatures(model_, {time, switches_.data()});
    held_time_ = time;
  }
  {
    const WriteView values(temperature);
    for (std::size_t n = 0; n < held_values_.size(); ++n) values[model_.held().nodes()[n]] = held_values_[n];
    for (const Pins::Run& run : pins_ ? std::span(pins_->runs) : std::span<const Pins::Run>())
      std::fill_n(&values[run.first], run.count, run.temperature);
  }
  model_.tie(temperature);
}

void Balance::update_terms(double time, Vec temperature)
{
  terms_time_ = time;
  if (model_.terms().empty() && model_.loads().moving().empty()) return;
  const ReadView values(temperature);
  if (!model_.terms().empty()) std::ranges::copy(model_.sensors().read(values.data()), readings_.begin());
  term_heat_ = {};
  collectively(model_.grid().comm(), [&] {
    placed_.move_to(instant());
    for (const auto& term : model_.terms()) term->add_heat(term_input(values.data()), term_heat_);
  });
}

void Balance::update(double time, Vec temperature)
{
  const Conduction& conduction = model_.conduction();
  const bool later = time_ != time, is_nonlinear = !model_.traits().conduction_is_linear;
  const bool new_conductances = !compact_ || is_nonlinear || (later && conduction.depends_on(Variable::t));
  const bool new_loads = !time_ || (model_.loads().changes() && (later || model_.loads().follows_state()));
  time_.reset();  // until all of it has worked
  update_terms(time, temperature);
  if (new_conductances || new_loads) {
    const LogEvent event("CalorProperties");
    const ReadView values(temperature);
    if (is_nonlinear) ghosted_.view(values.data());
    // Freed first, so that their successors need not lie beside them.
    if (new_conductances) conductances_ = compact_ = nullptr;
    if (new_loads) loads_ = {};
    const auto at_order = [&](int order) {
      return std::make_shared<const Stencil<double>>(conduction.conductances(order, instant(), ghosted_));
    };
    collectively(model_.grid().comm(), [&] {
      if (new_conductances) conductances_ = at_order(model_.problem().order);
      if (new_conductances) compact_ = model_.problem().order == 2 ? conductances_ : at_order(2);
      if (new_loads) loads_ = placed_.terms(instant(), values.data());
    });
    if (new_loads && pins_ && pins_->heat) loads_.table = with_heat(loads_.table, *pins_->heat);
  }
  time_ = time;
}

double Balance::inflow_at(std::ptrdiff_t node, const Ghosted& temperature) const
{
  const Index at = model_.grid().owned().index(node);
  const double here = temperature[at];
  double inflow = loads_.table.at(at, Loads::load) - loads_.table.at(at, Loads::film) * here;
  conductances_->visit_links(at,
                             [&](const Index& offset, double g) { inflow -= g * (here - temperature[at + offset]); });
  return inflow;
}

Power Balance::net_inflow(Vec temperature, Vec result, const InflowForm& form)
{
  assert(time_ && temperature != result);
  const LogEvent event("CalorInflow");
  const ReadView in(temperature);
  const WriteView out(result);
  const StateTable &free = free_mask(), &weights = form.weights ? *form.weights : free;
  ghosted_.view(in.data());
  double total =
      apply_inflow({*conductances_, loads_.table, weights, free, form.keep, form.factor}, ghosted_, out.data());
  log_flops(conductances_->flops() + 9.0 * double(model_.grid().owned().size()));
  if (!model_.terms().empty()) {
    Sparse inflow = term_heat_.inflow;
    for (const Tie& tie : model_.held().ties()) inflow.emplace_back(tie.node, inflow_at(tie.node, ghosted_));
    model_.fold({&inflow});
    for (std::ptrdiff_t entry = model_.unknowns().nodes(); entry < out.size(); ++entry)
      out[entry] = form.keep * in[entry];
    for (const auto& [entry, heat] : inflow) {
      out[entry] += form.factor * weights[entry] * heat;
      total += free[entry] * heat;
    }
  }
  return {source_power(), total - source_power()};
}

double Balance::total_load(double time, Vec temperature)
{
  update_terms(time, temperature);
  const ReadView values(temperature);
  double total = 0;
  collectively(model_.grid().comm(), [&] {
    total = placed_.terms(instant(), values.data()).source_power;
    for (const Load& load : all_loads())
      if (!load.surface.empty()) total += power_of(load, model_.grid(), instant(), values.data());
  });
  return all_sum(model_.grid().comm(), total + sum_of(term_heat_.inflow));
}

std::vector<double> held_temperatures(const Model& model, const Instant& when)
{
  std::vector<double> values;
  collectively(model.grid().comm(), [&] {
    values = model.held().values(when);
    average_narrow_holds(model, when, values);
  });
  return values;
}

}  // namespace calor
