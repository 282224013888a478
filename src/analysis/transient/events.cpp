#include "analysis/transient/events.hpp"

#include <cmath>

#include "analysis/transient/schedule.hpp"
#include "operator/quadrature/peak.hpp"

namespace calor {
namespace {

/// Of a step; this far inside its ends, a margin shows whether it has a peak between them.
constexpr double end_inset = 1e-3;
/// These golden sections narrow a peak to under 1e-8 of the step.
constexpr int peak_rounds = 40;
/// An instant is found to this part of the step up to it, which is below the step's own error.
constexpr double instant_tolerance = 2e-6;
/// Of the whole step; it ends the search for an instant at its very start.
constexpr double finest_bracket = 1e-9;
/// If secants have not converged by the first count the margin jumps, and bisection ends well before the second.
constexpr int secant_rounds = 12, locating_rounds = 60;
/// Of the temperature differences; a swing this small is near the error of a step.
constexpr double idle_swing = 1e-4;
/// Switches that set off each other may flip a few times at one instant, but not this often.
constexpr int most_idle_flips = 20;

std::string key_of_switch(const Switch& control) { return "switches." + control.name + ".state"; }
std::string key_of_flip(const Switch& control) { return "switches." + control.name + ".time"; }

/// Where the line through two samples of a margin passes 0; infinity if it does not rise.
double zero_of_line(double early_time, double early, double late_time, double late)
{
  return (late - early) * (late_time - early_time) > 0 ? late_time - late * (late_time - early_time) / (late - early)
                                                       : HUGE_VAL;
}

}  // namespace

Events::Events(Balance& balance, const Named<double>& carried) : balance_(balance), problem_(balance.model().problem())
{
  if (problem_.stop_when) stop_ = {*problem_.stop_when, problem_.stop_when->margin()};
  for (const Switch& given : problem_.switches) {
    const std::optional<double> saved = find_named(carried, key_of_switch(given));
    Control& control = switches_.emplace_back(
        Control{&given, {{{given.on, given.on.margin()}, {given.off, given.off.margin()}}}, saved || given.initial});
    set_state(control, saved.value_or(given.initial.value_or(false)));
    for (const Condition& condition : control.to_leave)
      std::ranges::copy(condition.truth.sensors(), std::back_inserter(control.sensors));
    for (const auto& [key, time] : carried)
      if (key == key_of_flip(given)) control.flips.push_back(time);
  }
}

void Events::set_state(const Control& control, double state)
{
  std::vector<double> states = balance_.switches();
  states[&control - switches_.data()] = state;
  balance_.set_switches(states);
}

Instant Events::just_after(const Sample& sample) const
{
  return {sample.time + clearance(sample.time) + least_time, balance_.switches().data(), sample.readings.data()};
}

std::vector<const Events::Condition*> Events::awaited() const
{
  std::vector<const Condition*> conditions;
  conditions.reserve(switches_.size() + 1);
  for (const Control& control : switches_) conditions.push_back(&control.to_leave[state_of(control) != 0]);
  if (stop_) conditions.push_back(&*stop_);
  return conditions;
}

Events::Sample Events::judged(double time, std::vector<double> readings) const
{
  Sample sample{time, std::move(readings), {}};
  const Instant after = just_after(sample);
  for (const Condition* condition : awaited()) {
    const bool holds = condition->truth({}, after) != 0;
    sample.holds = sample.holds || holds;
    sample.margins.push_back(condition->margin({}, after));
  }
  return sample;
}

Events::Sample Events::measured(double time, Vec temperature) const
{
  return judged(time, balance_.model().sensors().read(ReadView(temperature).data()));
}

bool Events::start(double time, Vec temperature)
{
  latest_ = measured(first_time_ = time, temperature);
  bool has_changed = false;
  for (const Control& control : switches_) {
    if (control.is_set || control.given->on({}, {time, balance_.switches().data(), latest_.readings.data()}) == 0)
      continue;
    set_state(control, 1);
    has_changed = true;
  }
  return has_changed;
}

/// A condition may come true and false again within a step, so follow the parabola through the last three readings.
std::optional<double> Events::passing_instant(const Sample& end) const
{
  const auto between = [&](double time) {
    std::vector<double> readings(end.readings.size());
    for (std::size_t n = 0; n < readings.size(); ++n) {
      const auto slope = [&](const Sample& a, const Sample& b) {
        return (b.readings[n] - a.readings[n]) / (b.time - a.time);
      };
      const double bend =
          earlier_ ? (slope(latest_, end) - slope(*earlier_, latest_)) / (end.time - earlier_->time) : 0;
      readings[n] = latest_.readings[n] + (time - latest_.time) * (slope(latest_, end) + bend * (time - end.time));
    }
    return judged(time, std::move(readings));
  };
  std::optional<double> first;
  for (std::size_t n = 0; n < end.margins.size(); ++n) {
    Interval span{part_way({latest_.time, end.time}, end_inset), end.time};
    if (between(span.low).margins[n] <= latest_.margins[n] ||
        between(part_way(span, 1 - end_inset)).margins[n] <= end.margins[n])
      continue;
    for (int round = 0; round < peak_rounds; ++round) {
      const Sample early = between(part_way(span, golden)), late = between(part_way(span, 1 - golden));
      if (early.holds || late.holds) {
        first = std::min(first.value_or(HUGE_VAL), early.holds ? early.time : late.time);
        break;
      }
      span = early.margins[n] < late.margins[n] ? Interval{early.time, span.high} : Interval{span.low, late.time};
    }
  }
  return first;
}

void Events::locate(Stepper& stepper)
{
  const auto present = [&] { return measured(stepper.time(), stepper.temperature()); };
  Sample newest = present(), older = latest_;
  if (const std::optional<double> instant = newest.holds ? std::nullopt : passing_instant(newest)) {
    stepper.step_again(*instant);
    newest = present();
  }
  if (!newest.holds) return;

  const double began = latest_.time, finest = finest_bracket * (newest.time - began) + 2 * clearance(newest.time);
  Sample before = latest_, after = newest;
  for (int round = 0; round < locating_rounds; ++round) {
    const double tolerance = instant_tolerance * (after.time - began) + finest;
    double chord = after.time, secant = HUGE_VAL;
    for (std::size_t n = 0; n < after.margins.size(); ++n) {
      if (after.margins[n] < 0) continue;
      chord = std::min(chord, zero_of_line(before.time, before.margins[n], after.time, after.margins[n]));
      secant = std::min(secant, zero_of_line(older.time, older.margins[n], newest.time, newest.margins[n]));
    }
    // If rounding has moved the instant beyond the bracket, the next step will find it.
    if (newest.holds ? after.time - chord <= tolerance : after.time - before.time <= finest) return;
    const bool is_inside = secant >= before.time && secant <= after.time && round < secant_rounds;
    const double trial =
        std::min((is_inside ? secant : part_way({before.time, after.time}, 0.5)) + tolerance / 2, after.time);
    const bool is_whole = stepper.step_again(trial);
    older = std::exchange(newest, present());
    if (!is_whole && !newest.holds) return;
    (newest.holds ? after : before) = newest;
  }
}

bool Events::act(double time, Vec temperature, double scale)
{
  if (time > latest_.time) earlier_ = latest_;
  latest_ = measured(time, temperature);
  const std::vector<const Condition*> conditions = awaited();
  std::vector<bool> holds;
  holds.reserve(conditions.size());
  for (const Condition* condition : conditions) holds.push_back(condition->truth({}, just_after(latest_)) != 0);
  stopped_ = stopped_ || (stop_ && holds.back());

  bool has_flipped = false;
  for (std::size_t n = 0; n < switches_.size(); ++n) {
    Control& control = switches_[n];
    for (const int sensor : control.readings_at_flip.empty() ? std::vector<int>() : control.sensors)
      control.swing = std::max(control.swing, std::abs(latest_.readings[sensor] - control.readings_at_flip[sensor]));
    if (holds[n]) flip(control, time, scale);
    has_flipped = has_flipped || holds[n];
  }
  return has_flipped;
}

void Events::flip(Control& control, double time, double scale)
{
  const Switch& given = *control.given;
  const bool is_idle = time == control.latest_flip || (!control.sensors.empty() && control.swing <= idle_swing * scale);
  control.idle_flips = is_idle ? control.idle_flips + 1 : 0;
  if (control.idle_flips > most_idle_flips)
    throw not_converged("the switch ", given.name, " chatters: it flips again and again, ",
                        time == control.latest_flip ? "at one instant" : "while its probes hardly move",
                        ". Leave a gap between -switch_", given.name, "_on and -switch_", given.name, "_off");
  set_state(control, 1 - state_of(control));
  if (time > first_time_ || !control.flips.empty()) control.flips.push_back(time);
  control.latest_flip = time;
  control.readings_at_flip = latest_.readings;
  control.swing = 0;
  earlier_.reset();
}

void Events::add_columns(Named<double>& columns) const
{
  for (const Control& control : switches_) columns.emplace_back(key_of_switch(*control.given), state_of(control));
}

void Events::add_carried(Named<double>& values) const
{
  add_columns(values);
  for (const Control& control : switches_)
    for (const double time : control.flips) values.emplace_back(key_of_flip(*control.given), time);
}

void Events::add_figures(std::vector<Figure>& figures) const
{
  for (const Control& control : switches_) {
    figures.push_back({{"switches", control.given->name, "state"}, std::int64_t(state_of(control))});
    figures.push_back({{"switches", control.given->name, "times"}, control.flips, "s"});
  }
  if (!is_empty()) figures.push_back({{"stopped"}, stopped_});
}

}  // namespace calor
