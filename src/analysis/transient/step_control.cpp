#include "analysis/transient/step_control.hpp"

#include <cmath>
#include <iomanip>

namespace calor {
namespace {

/// PETSc's stand-in for no end is finite, but above this.
constexpr double endless_time = 1e300;
/// In 1/s; it gives a grid that conducts nothing a finite time to cross.
constexpr double slowest_rate = 1e-30;
/// In times to cross the grid; steps of an endless run would otherwise grow until they overflow.
constexpr double longest_endless_step = 1e6;
/// Of the run, or of a second; it moves off a jump at t = 0, where a time has no margin.
constexpr double nudge_of_run = 1e-15;
/// Of a fixed step, whose multiples meet a jump only to the digits that the user has typed.
constexpr double nudge_of_step = 1e-9;
/// A step at the very limit of stability must pass in spite of rounding, and so must the limit as it is printed.
constexpr double limit_slack = 1e-9, printed_limit_slack = 1e-10;
/// Of the stable step; at the limit itself the shortest waves would not decay.
constexpr double stability_safety = 0.9;
/// Where stability allows longer steps, a method without an error estimate still needs this many for accuracy.
constexpr double fewest_explicit_steps = 100;
/// A step that is still unstable at a billionth of its length will not be cured by halving.
constexpr int most_halvings = 30;
/// In margins of the time; a step this short no longer moves it reliably.
constexpr double vanished_step = 10;
/// The pace is judged over this many steps, so that one hard passage brings no warning.
constexpr int steps_per_look = 2000;
/// A run with more steps than this ahead of it would seem to hang.
constexpr double crawling_steps = 1e7;

/// Infinite if only the count of steps is limited.
double end_of_run(TS ts, double start)
{
  double end = 0;
  PetscInt last_step = 0;
  check(TSGetMaxTime(ts, &end));
  check(TSGetMaxSteps(ts, &last_step));
  if (end > endless_time && last_step == std::numeric_limits<PetscInt>::max())
    throw bad_input("a run needs a finite -ts_max_time, or -ts_max_steps");
  if (end < start) throw bad_input("-ts_max_time ", end, " is before the start, at t = ", start);
  return end > endless_time ? HUGE_VAL : end;
}

/// Without an end, the time that heat takes to cross the grid stands in for the length of the run.
double time_to_cross(HeatEquation& equation)
{
  const double side = std::ranges::max(equation.model().grid().partition().whole().high);
  return side * side / std::max(equation.stiffness().fastest_rate, slowest_rate);
}

std::vector<TimedFormula> conditions_of(const Problem& problem)
{
  std::vector<TimedFormula> conditions;
  for (const Switch& control : problem.switches)
    conditions.insert(conditions.end(), {{control.on, {}}, {control.off, {}}});
  if (problem.stop_when) conditions.push_back({*problem.stop_when, {}});
  return conditions;
}

}  // namespace

StepControl::StepControl(HeatEquation& equation, Stepper& stepper, const Named<double>& carried)
    : equation_(equation),
      stepper_(stepper),
      method_(stepper.method()),
      traits_(method_.traits()),
      plan_(equation.plan()),
      has_conditions_(!conditions_of(equation.model().problem()).empty()),
      start_(find_named(carried, "first_time").value_or(time())),
      end_(end_of_run(stepper.ts(), time())),
      duration_(std::isinf(end_) ? time_to_cross(equation) : end_ - start_),
      interval_(method_.stability_interval()),
      timed_(formulas_of_time(equation.model().problem())),
      loads_(with_switches(timed_, switches())),
      conditions_(with_switches(conditions_of(equation.model().problem()), switches())),
      pulses_(timed_, {start_, start_ + duration_}, is_fixed() ? 2 : plan_.order, switches()),
      tolerance_(equation, stepper, carried),
      step_(plan_.step.value_or(0)),
      last_jump_(find_named(carried, "last_jump").value_or(time())),
      owed_(find_named(carried, "owed_time").value_or(-HUGE_VAL)),
      mark_(time())
{
  PetscInt last_step = 0;
  check(TSGetMaxSteps(stepper.ts(), &last_step));
  check(TSAdaptGetStepLimits(controller_of(stepper.ts()), nullptr, &longest_));
  last_step_ = last_step;
  if (std::isinf(end_)) longest_ = std::min(longest_, longest_endless_step * duration_);
  // An edge that moves has no break to land on.
  if (!timed_.empty() && !plan_.longest_step && !traits_.freezes_loads)
    longest_ = std::min(longest_, duration_ / fewest_steps);

  enter_span();
  if (has_tolerance()) {
    if (carried.empty()) tolerance_.expect(pulses_.bursts({start_, start_ + duration_}));
    if (carried.empty() && next_break_ < horizon())
      tolerance_.expect(pulses_.bursts({equation_.window().low, equation_.window().high}));
    tolerance_.update();
  }
  if (const auto saved = find_named(carried, "next_step"); saved && plan_.is_adaptive()) step_ = *saved;
  else if (!plan_.step) step_ = first_step();
  else if (const std::string reason = instability(step_); !reason.empty()) throw bad_input(reason);
}

/// How far to one side of a jump the loads are taken.
double StepControl::nudge(double time) const
{
  return clearance(time) + (lands_on_breaks() ? nudge_of_run * std::min(duration_, 1.0) : nudge_of_step * step_);
}

double StepControl::stable_step()
{
  if (std::isinf(interval_) || equation_.model().problem().solver.allow_unstable) return HUGE_VAL;
  return interval_ / 2 * equation_.stable_step();
}

std::string StepControl::instability(double step)
{
  const double limit = stable_step();
  if (step <= limit * (1 + limit_slack)) return "";
  const double fourier = equation_.stiffness().fourier_rate, digit = std::pow(10, std::floor(std::log10(limit)) - 3);
  return text(std::setprecision(4), "-ts_dt ", step, " is unstable with -ts_type ", plan_.type,
              ": its Fourier number is ", step * fourier, ", above the limit of ", limit * fourier,
              ". The largest stable step is ", std::floor(limit / digit * (1 + printed_limit_slack)) * digit,
              " s. Use that, leave out -ts_dt, choose an implicit -ts_type, or add -allow_unstable");
}

/// Halves a step until it is stable at the state that it leads to as well, which radiation can make far stiffer.
double StepControl::stable_ahead(double step)
{
  if (equation_.is_linear() || std::isinf(interval_)) return step;
  const Handle<Vec> next = equation_.create_state();
  const auto is_stable = [&] {
    equation_.euler_step(time(), step, solution_of(stepper_.ts()), next);
    try {
      equation_.temperature(time(), next);
      return step <= stable_step();
    } catch (const Error& error) {
      if (error.status() == Status::failed) throw;
      return false;
    }
  };
  for (int halvings = 0; halvings < most_halvings && !is_stable(); ++halvings) step /= 2;
  stepper_.temperature();
  return step;
}

double StepControl::first_step()
{
  if (plan_.is_adaptive())
    return method_.first_step({duration_, std::min(next_break_, horizon()) - time(), scale(), has_conditions_});
  return std::isinf(interval_) ? duration_ / cautious_steps
                               : stable_ahead(std::min(stability_safety / 2 * interval_ * equation_.stable_step(),
                                                       duration_ / fewest_explicit_steps));
}

void StepControl::shrink_to_first_step() { step_ = std::min(step_, std::max(first_step(), shortest_step(time()))); }

/// Finds the next breaks, and lets the loads see only the times from just after now up to just before theirs.
void StepControl::enter_span()
{
  // The balance knows its terms by their time, so each span must begin at another.
  const double from = std::max(time() + nudge(time()), std::nextafter(equation_.window().low, HUGE_VAL));
  next_break_ = loads_.next(from, horizon());
  next_condition_ = conditions_.next(from, horizon());
  const double last = std::isinf(next_break_) ? next_break_ : std::max(next_break_ - time_margin(next_break_), from);
  equation_.confine({from, lands_on_breaks() ? last : HUGE_VAL});
  pulses_.enter({from, std::max(std::min(last, horizon()), from)});
}

void StepControl::plan_step()
{
  began_ = time();
  const std::vector<double>& outputs = equation_.model().problem().output.output_times;
  const auto output = std::ranges::upper_bound(outputs, began_ + time_margin(began_));
  double goal = std::min(output == outputs.end() ? HUGE_VAL : *output, plan_.lands_on_end ? end_ : HUGE_VAL);
  if (owed_ > began_ + nudge(began_)) goal = std::min(goal, owed_);

  if (!is_fixed()) step_ = std::min(step_, stability_safety * stable_step());
  if (plan_.is_adaptive()) step_ = std::min({step_, longest_, method_.longest_step()});
  const auto aim_at = [&](double place, double step) {
    const double left = place - began_;
    length_ = left <= step * step_stretch ? left : plan_.is_adaptive() && left < 2 * step ? left / 2 : step;
    target_ = length_ == left ? place : began_ + length_;
  };
  if (is_fixed()) {
    aim_at(goal, step_);
    // Ten steps of 0.1 add up to less than 1.
    const double multiple = start_ + std::round((target_ - start_) / step_) * step_;
    if (target_ != goal && std::abs(multiple - target_) <= time_margin(multiple)) target_ = multiple;
    owed_ = target_;
    goal = target_;
  }
  const double edge = std::min(lands_on_breaks() ? next_break_ : HUGE_VAL, next_condition_);
  const bool is_cut = std::isfinite(edge) && edge < goal - clearance(edge);
  if (is_cut || !is_fixed()) aim_at(is_cut ? edge : goal, step_);

  if (!is_fixed()) {
    if (const double sound = pulses_.sound_step(began_, length_); sound < length_) target_ = began_ + (length_ = sound);
  } else if (!lands_on_breaks() && next_break_ <= target_ + nudge(target_)) {
    equation_.confine({equation_.window().low, std::max(target_ - nudge(target_), equation_.window().low)});
  }
  check(TSSetTimeStep(stepper_.ts(), length_));
}

void StepControl::take_step()
{
  is_whole_ = stepper_.step_to(target_, length_);
  check(TSGetTimeStep(stepper_.ts(), &proposed_));
}

void StepControl::end_step()
{
  const double now = time();
  if (!lands_on_breaks())
    pulses_.audit({equation_.confined(began_), equation_.confined(now)}, next_break_ < now + nudge(now));
  if (!plan_.is_adaptive() && !is_whole_ && !std::exchange(warned_, true))
    warn(equation_.model().grid().comm(),
         text("a step at t = ", began_, " did not converge, and was taken in shorter ones"));

  if (plan_.is_adaptive()) step_ = method_.next_step({step_, length_, is_whole_, proposed_, now - last_jump_});

  if (now + nudge(now) >= next_break_ && now < end_)
    pass_break(lands_on_breaks() || pulses_.jumps_between(now - nudge(now), now + nudge(now)));
  else if (now + nudge(now) >= next_condition_) next_condition_ = conditions_.next(now + nudge(now), horizon());
  if (has_tolerance()) tolerance_.update();

  if (const std::string reason = is_fixed() ? instability(step_) : ""; !reason.empty()) stepper_.fail(reason);
  if (!plan_.is_adaptive()) return;
  warn_if_crawling();
  if (!(step_ > vanished_step * time_margin(now)))
    stepper_.fail("the step has shrunk to nothing, so the solution may grow without bound");
}

void StepControl::pass_break(bool jumps)
{
  enter_span();
  if (jumps) method_.restart();
  if (!std::isinf(interval_) && equation_.stiffness_changes()) stepper_.temperature();  // for the new stable step
  last_jump_ = time();
  if (plan_.pace == TimePlan::Pace::automatic) step_ = stable_ahead(step_);
  if (!plan_.is_adaptive()) return;
  if (!traits_.controls_own_error || tolerance_.is_uniform())
    tolerance_.expect(pulses_.bursts({equation_.window().low, std::min(equation_.window().high, horizon())}));
  using AtBreak = TimeMethod::Traits::AtBreak;
  if (traits_.at_break == AtBreak::starts_again) step_ = first_step();
  if (traits_.at_break == AtBreak::shrinks_if_jump &&
      pulses_.jumps_between(time() - nudge(time()), time() + nudge(time()))) {
    tolerance_.update();
    shrink_to_first_step();
  }
}

void StepControl::pass_flip()
{
  loads_ = Schedule(with_switches(timed_, switches()));
  conditions_ = Schedule(with_switches(conditions_of(equation_.model().problem()), switches()));
  pulses_.set_switches(switches());
  pass_break(true);
  tolerance_.update();
  if (plan_.is_adaptive()) shrink_to_first_step();
}

void StepControl::warn_if_crawling()
{
  if (equation_.is_linear() || ++steps_since_mark_ < steps_per_look) return;
  steps_since_mark_ = 0;
  const double pace = (time() - std::exchange(mark_, time())) / steps_per_look;
  if (std::isfinite(end_) && end_ - time() > crawling_steps * pace && !std::exchange(warned_, true))
    warn(equation_.model().grid().comm(),
         text("near t = ", time(), " the steps are only ", pace,
              " s long. If a property changes steeply with T, spread the change over a range"));
}

void StepControl::end_run() const
{
  for (const std::string& warning : pulses_.warnings()) warn(equation_.model().grid().comm(), warning);
}

Progress StepControl::progress() const
{
  const double now = time();
  const std::vector<double>& outputs = equation_.model().problem().output.output_times;
  const auto output = std::ranges::lower_bound(outputs, now - time_margin(now));
  const bool last = now >= end_ || stepper_.steps() >= last_step_;
  return {last ? 1 : std::max((now - start_) / (end_ - start_), double(stepper_.steps()) / double(last_step_)),
          output != outputs.end() && *output <= now + time_margin(now), last};
}

Named<double> StepControl::carried() const
{
  Named<double> values{{"first_time", start_}};
  if (owed_ > time()) values.emplace_back("owed_time", owed_);
  if (plan_.is_adaptive()) values.insert(values.end(), {{"next_step", step_}, {"last_jump", last_jump_}});
  if (has_tolerance()) tolerance_.add_carried(values);
  return values;
}

}  // namespace calor
