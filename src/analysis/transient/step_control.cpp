#include "analysis/transient/step_control.hpp"

#include <cmath>
#include <iomanip>

#include "analysis/transient/timed_formulas.hpp"
#include "petsc/options.hpp"

namespace calor {
namespace {

TSAdapt adapt_of(TS ts)
{
  TSAdapt adapt = nullptr;
  check(TSGetAdapt(ts, &adapt));
  return adapt;
}

/// Times this close, beside their size, are the same.
double margin(double time) { return 1e-13 * std::abs(time); }

}  // namespace

bool wants_adaptive_step()
{
  if (const auto type = string_option("-ts_adapt_type")) return type != TSADAPTNONE;
  return !has_option("-ts_type") || !has_option("-ts_dt");
}

StepControl::StepControl(HeatEquation& equation, TS ts, const Named<double>& carried)
    : equation_(equation),
      ts_(ts),
      adaptive_(type_of(adapt_of(ts)) != TSADAPTNONE),
      fixed_(!adaptive_ && has_option("-ts_dt")),
      lands_on_end_(string_option("-ts_exact_final_time").value_or("interpolate") == "interpolate"),
      start_(find_named(carried, "first_time").value_or(time())),
      timed_(formulas_of_time(equation.model())),
      tolerance_(equation, ts, carried),
      mark_(time())
{
  PetscInt last_step = 0;
  check(TSGetMaxTime(ts, &end_));
  check(TSGetMaxSteps(ts, &last_step));
  check(TSGetTimeStep(ts, &step_));
  check(TSAdaptGetStepLimits(adapt_of(ts), nullptr, &longest_));
  last_step_ = last_step;
  if (!(step_ > 0)) throw bad_input("-ts_dt must be positive");
  interval_ = stability_interval(ts);
  // Without an end, the time that heat takes to cross the grid stands in for the length of the run.
  const double side = std::ranges::max(equation.model().grid().partition().whole().high);
  duration_ =
      has_option("-ts_max_time") ? end_ - start_ : side * side / std::max(equation.stiffness().fastest_rate, 1e-30);
  if (!has_option("-ts_max_time")) longest_ = std::min(longest_, 1e6 * duration_);

  find_next_break();
  if (adaptive_) {
    if (!tolerance_.has_sampled()) tolerance_.sample_loads(start_ + duration_, timed_.empty() ? 1 : 16);
    tolerance_.update();
    if (!timed_.empty() && carried.empty()) {
      tolerance_.sample_piece(std::min(next_break_, start_ + duration_));
      tolerance_.update();
    }
  }

  if (const auto saved = find_named(carried, "next_step"); saved && adaptive_) step_ = *saved;
  else if (!has_option("-ts_dt")) step_ = first_step();
  else if (const std::string reason = instability(step_); !reason.empty()) throw bad_input(reason);
}

double StepControl::stable_step()
{
  if (std::isinf(interval_) || equation_.model().problem().solver.allow_unstable) return HUGE_VAL;
  return interval_ / equation_.stiffness().fastest_rate;
}

std::string StepControl::instability(double step)
{
  const double limit = stable_step();
  if (step <= limit * (1 + 1e-9)) return "";
  const double fourier = equation_.stiffness().fourier_rate, digit = std::pow(10, std::floor(std::log10(limit)) - 3);
  return text(std::setprecision(4), "-ts_dt ", step, " is unstable with -ts_type ", type_of(ts_),
              ": its Fourier number is ", step * fourier, ", above the limit of ", limit * fourier,
              ". The largest stable step is ", std::floor(limit / digit * (1 + 1e-10)) * digit,
              " s. Use that, leave out -ts_dt, choose an implicit -ts_type, or add -allow_unstable");
}

/// Halves a step until it is stable at the state that it leads to as well, which radiation can make far stiffer.
double StepControl::stable_ahead(double step)
{
  if (equation_.is_linear() || std::isinf(interval_)) return step;
  const Handle<Vec> next = equation_.create_state();
  const auto is_stable = [&] {
    equation_.euler_step(time(), step, solution_of(ts_), next);
    try {
      equation_.temperature(time(), next);
      return step <= stable_step();
    } catch (const Error& error) {
      if (error.status() == Status::failed) throw;
      return false;
    }
  };
  for (int halvings = 0; halvings < 30 && !is_stable(); ++halvings) step /= 2;
  equation_.temperature(time(), solution_of(ts_));
  return step;
}

double StepControl::first_step()
{
  if (!adaptive_)
    return std::isinf(interval_)
               ? duration_ / 1000
               : stable_ahead(std::min(0.9 * interval_ / equation_.stiffness().fastest_rate, duration_ / 100));
  const Handle<Vec> rates = equation_.create_state();
  double fastest = 0, tolerance = 0;
  equation_.rate(time(), solution_of(ts_), rates);
  check(VecNorm(rates, NORM_INFINITY, &fastest));
  check(TSGetTolerances(ts_, &tolerance, nullptr, nullptr, nullptr));
  const double step = duration_ / 1000;
  return fastest * step > 100 * tolerance ? std::max(100 * tolerance / fastest, 1e-9 * step) : step;
}

void StepControl::find_next_break()
{
  if (fixed_) return;
  const double now = time(), from = now + std::max(4 * margin(now), 1e-15 * duration_);
  next_break_ = HUGE_VAL;
  for (const Expression& formula : timed_) next_break_ = std::min(next_break_, formula.next_break(Variable::t, from));
  equation_.confine({now == start_ ? now : from,
                     std::isinf(next_break_) ? next_break_ : std::max(next_break_ - margin(next_break_), from)});
}

void StepControl::before_step()
{
  began_ = time();
  const std::vector<double>& outputs = equation_.model().problem().output.output_times;
  const auto output = std::ranges::upper_bound(outputs, began_ + margin(began_));
  target_ = std::min({output == outputs.end() ? HUGE_VAL : *output, lands_on_end_ ? end_ : HUGE_VAL});
  if (next_break_ < target_ - 4 * margin(next_break_)) target_ = next_break_;

  if (!fixed_) step_ = std::min(step_, 0.9 * stable_step());
  // A smooth pulse has no break to land on, so some stage must fall inside it.
  if (adaptive_)
    step_ = std::min({step_, longest_, timed_.empty() || has_option("-ts_adapt_dt_max") ? HUGE_VAL : duration_ / 50});
  if (adaptive_ && type_of(ts_) == rkl2_name) step_ = std::min(step_, 1e6 * equation_.stable_step());  // 2000 stages
  const double left = target_ - began_;
  taken_ = left <= step_ * (1 + 1e-6) ? left : adaptive_ && left < 2 * step_ ? left / 2 : step_;
  check(TSSetTimeStep(ts_, taken_));
}

std::string StepControl::after_step()
{
  const double advance = time() - began_;
  const bool whole = advance > 0.999 * taken_;
  if (whole && taken_ == target_ - began_) check(TSSetTime(ts_, target_));
  else if (fixed_) undo_rounding();
  if (!equation_.end_step(solution_of(ts_))) return "the temperature is no longer finite";
  if (!adaptive_ && !whole && !std::exchange(warned_, true))
    warn(equation_.model().grid().comm(),
         text("a step at t = ", began_, " did not converge, and was taken in shorter ones"));

  if (time() >= next_break_ - 4 * margin(next_break_) && time() < end_) {
    find_next_break();
    check(TSRestartStep(ts_));
    if (adaptive_) tolerance_.sample_piece(std::min(next_break_, start_ + duration_));
    else step_ = stable_ahead(step_);
  } else if (adaptive_ && !whole && tolerance_.is_uniform()) {
    tolerance_.sample_loads(began_ + taken_, 4);
  }
  if (fixed_) return instability(step_);
  if (!adaptive_) return "";
  warn_if_crawling();
  tolerance_.update();
  const double before = step_;
  check(TSGetTimeStep(ts_, &step_));
  if (whole && step_ > taken_) step_ = std::max(step_, before);  // a step that was cut short says little of a full one
  return step_ > 10 * margin(time()) ? "" : "the step has shrunk to nothing, so the solution may grow without bound";
}

/// Ten steps of 0.1 add up to less than 1, which would move a switch at t = 1 by a whole step.
void StepControl::undo_rounding()
{
  const double multiple = start_ + std::round((time() - start_) / step_) * step_;
  if (std::abs(multiple - time()) <= margin(multiple)) check(TSSetTime(ts_, multiple));
}

void StepControl::warn_if_crawling()
{
  constexpr int stretch = 2000;
  if (equation_.is_linear() || ++steps_since_mark_ < stretch) return;
  steps_since_mark_ = 0;
  const double pace = (time() - std::exchange(mark_, time())) / stretch;
  if (has_option("-ts_max_time") && end_ - time() > 1e7 * pace && !std::exchange(warned_, true))
    warn(equation_.model().grid().comm(), text("near t = ", time(), " the steps are only ", pace,
                                               " s long. If a load jumps with T, as a thermostat does, spread the jump "
                                               "over a range, or fix the step with an explicit -ts_type and -ts_dt"));
}

Progress StepControl::progress() const
{
  PetscInt steps = 0;
  check(TSGetStepNumber(ts_, &steps));
  const double now = time();
  const std::vector<double>& outputs = equation_.model().problem().output.output_times;
  const auto output = std::ranges::lower_bound(outputs, now - margin(now));
  const bool last = now >= end_ || steps >= last_step_;
  return {last ? 1 : std::max((now - start_) / (end_ - start_), double(steps) / double(last_step_)),
          output != outputs.end() && *output <= now + margin(now), last};
}

Named<double> StepControl::carried() const
{
  Named<double> values{{"first_time", start_}};
  if (!adaptive_) return values;
  values.emplace_back("next_step", step_);
  tolerance_.add_carried(values);
  return values;
}

}  // namespace calor
