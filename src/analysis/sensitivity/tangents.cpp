#include "analysis/sensitivity/tangents.hpp"

#include <cmath>

#include "analysis/transient/initial.hpp"
#include "figures/fields.hpp"

namespace calor {
namespace {

/// Of the first step and of the start time; the first is odd so as to meet no break, the second is wider than any gap.
constexpr double lead_of_step = 0.37, lead_of_start = 1e-4;
/// Times the run's tolerance, so that a step which the run has only just accepted is not divided.
constexpr double tangent_leeway = 3;
/// A uniform field is judged against this part of its size, and a field of zeros against the second.
constexpr double least_spread = 1e-6, least_allowance = 1e-100;
/// Of the run's step and of the time; where the error will not fall, the parts must stay finite and above rounding.
constexpr double least_part_of_step = 1e-7, least_part_of_time = 1e-11;
/// Of a part; the parts grow by that much rather than become one more.
constexpr double spare_part = 0.1;
/// With that stretch, a part within this factor of the shortest cannot be divided again.
constexpr double near_shortest = 1.2;
/// The usual controller: it aims below the tolerance, and trusts one estimate only so far.
constexpr double part_safety = 0.9, least_growth = 0.1, most_growth = 5;
/// It keeps the controller from dividing by 0.
constexpr double least_error = 1e-9;
/// Of the last step; a difference over it gives a rate to about three digits, and stays within the step.
constexpr double lapse_of_step = 1e-3;
/// Of the last step; a margin that would need longer to reach 0 has not caused the event, or has jumped.
constexpr double event_window = 0.02;

/// Collective.
std::vector<double> margins_of(const std::vector<Expression>& conditions, const Balance& balance, Vec temperature)
{
  const std::vector<double> readings = balance.model().sensors().read(ReadView(temperature).data());
  std::vector<double> margins(conditions.size());
  for (std::size_t n = 0; n < margins.size(); ++n)
    conditions[n].margin().try_evaluate({.when = {balance.time(), balance.switches().data(), readings.data()}},
                                        &margins[n]);
  return margins;
}

/// The run's explicit step may be unstable on another shape, and is so on further unknowns that it solves for.
Tableau tableau_on(const Model& model, bool is_other_shape)
{
  const TimePlan& plan = model.problem().plan.time;
  return tableau_for(plan.is_explicit() && (is_other_shape || !model.unknowns().is_plain()) ? "" : plan.type);
}

TangentStepper::Reading reading_of(const std::vector<Key>& keys)
{
  return [&keys](const Balance& balance, Vec temperature, const Storage& storage) {
    return measure_keys(keys, balance, temperature, &storage);
  };
}

}  // namespace

Tangents::Tangents(const Balance& run, const State& first)
    : run_(run),
      model_(run.model()),
      start_(first.clock().time),
      time_(start_),
      stepper_(run, start_, tableau_on(model_, false)),

      latest_step_{start_, start_}
{
  const Problem& problem = model_.problem();
  // At a front the estimate says little, and the run's own steps are those of the same method.
  controls_error_ =
      problem.plan.time.is_adaptive() && !problem.plan.time.has_fronts && !stepper_.tableau().embedded.empty();
  const Handle<Vec> temperature = finite_temperature(first, model_);
  seen_ = range_of(model_, temperature);
  stepper_.adopt(temperature);

  // How far the run will go is not known yet.
  const RunRanges ranges{{start_, start_ + 1}, {seen_.low, seen_.high + 1}};
  for (std::size_t parameter = 0; parameter < problem.parameters.size(); ++parameter) {
    Tangent& tangent = tangents_.emplace_back(Tangent{Variation(run, parameter, ranges, start_, temperature),
                                                      Track(stepper_.equation(), stepper_.tableau().a.size())});
    if (tangent.variation.has_derivative() && tangent.variation.is_wide()) start_twins(parameter);
    if (!tangent.variation.has_derivative() || tangent.variation.is_wide()) continue;
    for (int side = 0; side < 2; ++side) {
      Variant& variant = tangent.variation.side(side);
      tangent.equations[side].emplace(variant.balance, initial_temperature(variant.model, start_));
    }
    stepper_.settle(tangent);
    const double value = std::abs(problem.parameters[parameter].second);
    tangent.per_kelvin = value == 0 ? 0 : 1 / value;
  }
}

void Tangents::start_twins(std::size_t parameter)
{
  Variation& variation = tangents_[parameter].variation;
  const std::vector<Expression> low = formulas_of(variation.side(0).problem, value_roles),
                                high = formulas_of(variation.side(1).problem, value_roles);
  const auto first_break = [&](const Expression& formula) {
    return formula.with_switches(run_.switches().data()).next_break(Variable::t, start_);
  };
  for (std::size_t n = 0; n < low.size(); ++n)
    if (low[n] != high[n] && first_break(low[n]) != first_break(high[n]))
      return variation.give_up("it moves both a shape and a jump in time");

  for (int side = 0; side < 2; ++side)
    twins_[parameter][side] =
        std::make_unique<TangentStepper>(variation.side(side).balance, start_, tableau_on(model_, true));
}

void Tangents::give_up_twins(const std::string& reason)
{
  std::vector<std::size_t> parameters;
  for (const auto& entry : twins_) parameters.push_back(entry.first);
  twins_.clear();
  for (const std::size_t parameter : parameters) tangents_[parameter].variation.give_up(reason);
}

std::vector<Tangent*> Tangents::living()
{
  std::vector<Tangent*> some;
  for (Tangent& tangent : tangents_)
    if (tangent.variation.has_derivative() && !tangent.variation.is_wide()) some.push_back(&tangent);
  return some;
}

void Tangents::give_up(const std::string& reason)
{
  for (Tangent* tangent : living()) tangent->variation.give_up(reason);
  give_up_twins(reason);
}

void Tangents::apply_breaks(Tangent& tangent, const Interval& step)
{
  // From a little before the start, so that a break at the start is seen from both sides.
  const double lead = lead_of_step * (step.high - step.low) + lead_of_start * std::abs(start_);
  MovingBreaks& breaks =
      tangent.breaks ? *tangent.breaks
                     : tangent.breaks.emplace(tangent.variation, start_ - lead, stepper_.balance().switches().data());
  if (!breaks.look_ahead(step))
    return tangent.variation.give_up(text("near t = ", step.low, " it moves jumps that lie too close together"));
  const std::vector<Interval> parts = breaks.take_impulses(step, start_);
  for (const Interval& part : parts)
    stepper_.add_inflow_derivative(tangent, (part.low + part.high) / 2, stepper_.solution().field, nullptr,
                                   part.high - part.low, tangent.track.heat);
  if (!parts.empty()) stepper_.settle(tangent);
}

double Tangents::largest_error(double length)
{
  const double tolerance = tangent_leeway * model_.problem().plan.time.tolerance;
  const double spread = seen_.high - seen_.low + least_spread * std::max(-seen_.low, seen_.high);
  const auto over = [&](double error, double scale) {
    return error > 0 ? error / (tolerance * scale + least_allowance) : 0;
  };
  double largest = over(stepper_.error_of(stepper_.solution(), length), spread);
  for (Tangent* tangent : living()) {
    const double size =
        std::max({norm_of(tangent->track.next_field, NORM_INFINITY), tangent->largest, spread * tangent->per_kelvin});
    largest = std::max(largest, over(stepper_.error_of(tangent->track, length), size));
  }
  return largest;
}

/// In shorter steps where the tangents need them, or where the run's method is of a higher order.
void Tangents::cross(const Interval& step, Vec end)
{
  const double shortest =
      std::max(least_part_of_step * (step.high - step.low), least_part_of_time * std::abs(step.high));
  for (double from = step.low; from < step.high;) {
    const double parts = std::max(std::ceil((step.high - from) / std::max(length_, shortest) - spare_part), 1.0);
    const double to = parts == 1 ? step.high : from + (step.high - from) / parts;
    stepper_.step({from, to}, end, step.high, living());
    const double error = controls_error_ ? largest_error(to - from) : 0;
    if (controls_error_ && (error > 1 || parts > 1 || most_growth * (to - from) > length_))
      length_ = (to - from) * std::clamp(part_safety / std::cbrt(error + least_error), least_growth, most_growth);
    if (error > 1 && to - from > near_shortest * shortest) continue;
    stepper_.solution().accept();
    for (const auto& [parameter, sides] : twins_)
      for (const auto& side : sides) side->advance({from, to});
    for (Tangent* tangent : living()) {
      tangent->track.accept();
      tangent->largest = std::max(tangent->largest, norm_of(tangent->track.field, NORM_INFINITY));
    }
    from = to;
  }
}

double Tangents::time_before_end(const Tangent& tangent) const
{
  const double time = strictly_within(latest_step_, time_);
  return tangent.breaks ? tangent.breaks->outside_gaps(time, latest_step_) : time;
}

/// The margin m of the condition stays 0, so the delay is -(dm/dp) / (dm/dt).
double Tangents::delay_of(const Conditions& conditions, Tangent& tangent)
{
  std::vector<double> margins;
  const auto read = [&](const Balance& balance, Vec temperature, const Storage& /*storage*/) {
    return margins = margins_of(conditions(balance.model().problem()), balance, temperature);
  };
  const double length = latest_step_.high - latest_step_.low, lapse = lapse_of_step * length;
  // A little before the end, where no side has reached a jump in a condition of t.
  const double time = time_before_end(tangent) - lapse;
  const std::vector<double> by_parameter = stepper_.derivative_of(read, tangent, time),
                            by_time = stepper_.rate_of(read, time, lapse);
  for (std::size_t n = 0; n < margins.size(); ++n)
    if (by_time[n] > 0 && std::abs(margins[n]) <= event_window * length * by_time[n])
      return -by_parameter[n] / by_time[n];
  if (std::ranges::any_of(by_parameter, [](double value) { return value != 0; }))
    tangent.variation.give_up(text("at t = ", time_, " a condition that depends on it comes true by a jump"));
  return 0;
}

void Tangents::set_switches(const std::vector<double>& states)
{
  stepper_.balance().set_switches(states);
  for (Tangent* tangent : living()) {
    for (int side = 0; side < 2; ++side) tangent->variation.side(side).balance.set_switches(states);
    tangent->breaks.value().set_switches(states.data(), time_);
  }
}

void Tangents::flip(const std::vector<double>& states)
{
  const Conditions awaited = [&](const Problem& problem) {
    std::vector<Expression> conditions;
    for (std::size_t n = 0; n < states.size(); ++n)
      if (states[n] != stepper_.balance().switches()[n])
        conditions.push_back(states[n] != 0 ? problem.switches[n].on : problem.switches[n].off);
    return conditions;
  };
  give_up_twins("it moves a shape, and a switch flips");
  const Handle<Vec> jump = stepper_.equation().create_state();
  stepper_.add_inflow(strictly_within(latest_step_, time_), 1, jump);
  const std::vector<Tangent*> tangents = living();
  std::vector<double> delays(tangents.size());
  std::ranges::transform(tangents, delays.begin(), [&](Tangent* tangent) { return delay_of(awaited, *tangent); });
  set_switches(states);
  stepper_.add_inflow(time_, -1, jump);
  for (std::size_t n = 0; n < tangents.size(); ++n) check(VecAXPY(tangents[n]->track.heat, delays[n], jump));
  for (Tangent* tangent : living()) stepper_.settle(*tangent);
}

void Tangents::advance(const State& state)
{
  const Interval step{std::exchange(time_, state.clock().time), state.clock().time};
  if ((living().empty() && twins_.empty()) || !(step.low < step.high)) return;
  latest_step_ = step;
  const Handle<Vec> end = finite_temperature(state, model_);
  const Interval range = range_of(model_, end);
  seen_ = {std::min(seen_.low, range.low), std::max(seen_.high, range.high)};
  // The run has already flipped the switches whose conditions hold at the step's end.
  has_flipped_ = run_.switches() != stepper_.balance().switches();
  try {
    for (Tangent* tangent : living()) apply_breaks(*tangent, step);
    cross(step, end);
    stepper_.adopt(end);
    for (Tangent* tangent : living()) stepper_.settle(*tangent);
    if (has_flipped_) flip(run_.switches());
  } catch (const Error& error) {
    if (error.status() == Status::failed) throw;
    give_up(text("in the step from t = ", step.low, ", ", error.what()));
  }
}

Derivatives Tangents::derivatives(const std::vector<Key>& keys)
{
  Derivatives all;
  for (Tangent& tangent : tangents_) {
    const double time = has_flipped_ ? time_ : time_before_end(tangent);
    if (const auto twins = twins_.find(all.size()); twins != twins_.end()) {
      const std::vector<double> below = twins->second[0]->value_of(reading_of(keys), time);
      all.push_back(
          difference_quotients(below, twins->second[1]->value_of(reading_of(keys), time), tangent.variation.weight(1)));
    } else if (tangent.variation.has_derivative())
      all.push_back(stepper_.derivative_of(reading_of(keys), tangent, time));
    else all.emplace_back(keys.size(), NAN);
  }
  return all;
}

Derivatives Tangents::derivatives_at_stop(const std::vector<Key>& keys)
{
  if (time_ == start_) return derivatives(keys);
  give_up_twins("it moves a shape, and -stop_when ends the run");
  if (has_flipped_) give_up("a switch flips at the instant at which -stop_when ends the run");
  const Conditions stop = [](const Problem& problem) { return std::vector{problem.stop_when.value()}; };
  std::vector<double> delays;
  for (Tangent& tangent : tangents_) delays.push_back(tangent.variation.has_derivative() ? delay_of(stop, tangent) : 0);
  Derivatives all = derivatives(keys);
  if (living().empty()) return all;
  const std::vector<double> rates = stepper_.rate_of(reading_of(keys), strictly_within(latest_step_, time_),
                                                     lapse_of_step * (latest_step_.high - latest_step_.low));
  for (std::size_t parameter = 0; parameter < all.size(); ++parameter)
    for (std::size_t key = 0; key < keys.size(); ++key) all[parameter][key] += delays[parameter] * rates[key];
  return all;
}

}  // namespace calor
