#include "analysis/sensitivity/tangent_step.hpp"

#include <cmath>
#include <numeric>

#include "analysis/transient/initial.hpp"

namespace calor {
namespace {

/// Of a linear solve; as in the run, a step with an error estimate needs no more digits than that error has.
constexpr double plain_tangent_tolerance = 1e-8, estimated_tangent_tolerance = 1e-6;
/// A stage starts near the run's own temperatures, so more iterations would not help.
constexpr int most_stage_iterations = 30;
/// Newton's method converges quadratically, so it may stop at this part of the step's change, or at rounding.
constexpr double last_correction = 1e-3, temperature_rounding = 1e-12;

}  // namespace

std::vector<double> difference_quotients(const std::vector<double>& from, std::vector<double> to, double factor)
{
  for (std::size_t n = 0; n < to.size(); ++n) to[n] = (to[n] - from[n]) * factor;
  return to;
}

Tableau tableau_for(const std::string& stepper)
{
  if (stepper == "beuler") return {{{1}}};
  if (stepper == "cn") return {{{0}, {0.5, 0.5}}};
  if (stepper == "euler" || stepper == "ftcs") return {{{0}, {1, 0}}};
  // The implicit half of ARK3(2)4L[2]SA: Kennedy and Carpenter, Appl. Numer. Math. 44 (2003).
  constexpr double g = 1767732205903.0 / 4055673282236;
  return {{{0},
           {g, g},
           {2746238789719.0 / 10658868560708, -640167445237.0 / 6845629431997, g},
           {1471266399579.0 / 7840856788654, -4482444167858.0 / 7529755066697, 11266239266428.0 / 11593286722821, g}},
          {2756255671327.0 / 12835298489170, -10771552573575.0 / 22201958757719, 9247589265047.0 / 10645013368117,
           2193209047091.0 / 5459859503100}};
}

Track::Track(const HeatEquation& equation, std::size_t stages) : rates(stages)
{
  for (Handle<Vec>* vector : {&heat, &field, &next_heat, &next_field}) *vector = equation.create_state();
  for (Handle<Vec>& rate : rates) rate = equation.create_state();
}

void Track::accept()
{
  std::swap(heat, next_heat);
  std::swap(field, next_field);
}

TangentStepper::TangentStepper(const Balance& run, double start_time, Tableau tableau)
    : balance_(run.model(), &run),
      equation_(balance_, initial_temperature(run.model(), start_time)),
      tableau_(std::move(tableau)),
      solver_(run.model().grid(), run.model().problem(),
              {run.model().traits().is_symmetric,
               tableau_.embedded.empty() ? plain_tangent_tolerance : estimated_tangent_tolerance}),
      solution_(equation_, tableau_.a.size())
{
  for (Handle<Vec>* vector : {&free_, &capacity_, &inverse_capacity_, &known_, &rhs_, &correction_, &varied_, &work_})
    *vector = equation_.create_state();
  equation_.copy_stepped_mask(free_);
  equation_.copy_start(solution_.field);
  equation_.find_capacity(solution_.field);
  copy_capacity();
  equation_.hold(start_time, solution_.field);
}

void TangentStepper::copy_capacity()
{
  equation_.copy_capacity(capacity_);
  check(VecPointwiseMult(inverse_capacity_, capacity_, free_));
  check(VecReciprocal(inverse_capacity_));  // zeros stay
}

void TangentStepper::adopt(Vec temperature)
{
  check(VecCopy(temperature, solution_.field));
  equation_.find_heat(solution_.field, solution_.heat);
  if (equation_.storage().is_linear()) return;
  equation_.find_capacity(solution_.field);
  copy_capacity();
}

void TangentStepper::find_enthalpy_partial(Tangent& tangent, Vec temperature, Vec result)
{
  tangent.equations[0].value().find_heat(temperature, work_);
  tangent.equations[1].value().find_heat(temperature, result);
  check(VecAXPY(result, -1, work_));
  check(VecScale(result, tangent.variation.weight(1)));
}

void TangentStepper::settle(Tangent& tangent)
{
  Vec s = tangent.track.field;
  find_enthalpy_partial(tangent, solution_.field, s);
  check(VecAYPX(s, -1, tangent.track.heat));
  check(VecPointwiseMult(s, s, inverse_capacity_));
}

Vec TangentStepper::temperature_at(Tangent& tangent, int side, double time, Vec temperature, Vec change)
{
  if (change) check(VecWAXPY(varied_, tangent.variation.side(side).offset, change, temperature));
  else check(VecCopy(temperature, varied_));
  return tangent.equations[side].value().update(time, varied_);
}

void TangentStepper::add_inflow_derivative(Tangent& tangent, double time, Vec temperature, Vec change, double factor,
                                           Vec sum)
{
  for (int side = 0; side < 2; ++side)
    tangent.variation.side(side).balance.net_inflow(temperature_at(tangent, side, time, temperature, change),
                                                    side ? work_ : correction_);
  check(VecAXPY(work_, -1, correction_));
  check(VecAXPY(sum, factor * tangent.variation.weight(1), work_));
}

void TangentStepper::advance(const Interval& span)
{
  check(VecCopy(solution_.field, varied_));
  step(span, varied_, span.high, {});
  solution_.accept();
}

std::vector<double> TangentStepper::value_of(const Reading& read, double time)
{
  return read(balance_, equation_.update(time, solution_.field), equation_.storage());
}

std::vector<double> TangentStepper::derivative_of(const Reading& read, Tangent& tangent, double time)
{
  const auto at = [&](int side) {
    const HeatEquation& equation = tangent.equations[side].value();
    return read(equation.balance(), temperature_at(tangent, side, time, solution_.field, tangent.track.field),
                equation.storage());
  };
  const std::vector<double> below = at(0);
  return difference_quotients(below, at(1), tangent.variation.weight(1));
}

std::vector<double> TangentStepper::rate_of(const Reading& read, double time, double lapse)
{
  const auto earlier_by = [&](double seconds) {
    check(VecPointwiseMult(varied_, solution_.rates.back(), inverse_capacity_));
    check(VecAYPX(varied_, -seconds, solution_.field));
    return read(balance_, equation_.update(time - seconds, varied_), equation_.storage());
  };
  const std::vector<double> before = earlier_by(lapse);
  return difference_quotients(before, earlier_by(0), 1 / lapse);
}

void TangentStepper::add_inflow(double time, double factor, Vec sum)
{
  check(VecCopy(solution_.field, varied_));
  balance_.net_inflow(equation_.update(time, varied_), work_);
  check(VecAXPY(sum, factor, work_));
}

void TangentStepper::sum_known(const Track& track, const std::vector<double>& weights, double length)
{
  check(VecCopy(track.heat, known_));
  for (std::size_t n = 0; n + 1 < weights.size(); ++n) check(VecAXPY(known_, length * weights[n], track.rates[n]));
}

void TangentStepper::find_temperature(double time)
{
  check(VecCopy(solution_.next_field, work_));
  equation_.find_state(solution_.next_heat, work_);
  equation_.temperature(time, work_, solution_.next_field);
}

void TangentStepper::linearise(double diagonal)
{
  if (diagonal != 0) equation_.linearise(solver_.system(), 1 / diagonal);
  if (equation_.storage().is_linear()) return;
  if (diagonal == 0) equation_.find_capacity(equation_.latest_temperature());
  copy_capacity();
}

void TangentStepper::solve_correction(Vec heat, double diagonal)
{
  check(VecWAXPY(work_, -1, known_, heat));
  check(VecAXPY(rhs_, -1 / diagonal, work_));
  check(VecPointwiseMult(rhs_, rhs_, free_));
  if (!solver_.solve(rhs_, correction_)) throw not_converged(solver_.failure());
  check(VecPointwiseMult(work_, capacity_, correction_));
  check(VecAXPY(heat, 1, work_));
}

void TangentStepper::solve_for_temperature(double time, double diagonal, std::size_t stage)
{
  Vec heat = solution_.next_heat, T = solution_.next_field, rate = solution_.rates[stage];
  if (diagonal == 0) {
    check(VecCopy(known_, heat));
    if (stage > 0) find_temperature(time);
    else equation_.update(time, T);
    linearise(0);
    balance_.net_inflow(T, rate);
    return;
  }
  equation_.update(time, T);
  linearise(diagonal);
  for (int iteration = 0; iteration < most_stage_iterations; ++iteration) {
    equation_.find_heat(T, heat);
    balance_.net_inflow(T, rhs_);
    solve_correction(heat, diagonal);
    find_temperature(time);
    if (equation_.is_linear()) break;
    linearise(diagonal);
    check(VecWAXPY(work_, -1, solution_.field, T));
    if (norm_of(correction_, NORM_INFINITY) <=
        last_correction * norm_of(work_, NORM_INFINITY) + temperature_rounding * norm_of(T, NORM_INFINITY))
      break;
  }
  check(VecAXPBYPCZ(rate, 1 / diagonal, -1 / diagonal, 0, heat, known_));
}

void TangentStepper::solve_for_tangent(Tangent& tangent, double time, double diagonal, std::size_t stage)
{
  Vec e = tangent.track.next_heat, s = tangent.track.next_field, rate = tangent.track.rates[stage];
  Vec T = solution_.next_field;
  if (stage == 0) check(VecCopy(tangent.track.field, s));
  find_enthalpy_partial(tangent, T, e);
  if (diagonal == 0) {
    check(VecWAXPY(s, -1, e, known_));
    check(VecPointwiseMult(s, s, inverse_capacity_));
    check(VecCopy(known_, e));
    check(VecSet(rate, 0));
    if (stage + 1 < tableau_.a.size()) add_inflow_derivative(tangent, time, T, s, 1, rate);
    return;
  }
  check(VecPointwiseMult(work_, capacity_, s));
  check(VecAXPY(e, 1, work_));
  check(VecSet(rhs_, 0));
  add_inflow_derivative(tangent, time, T, s, 1, rhs_);
  solve_correction(e, diagonal);
  check(VecAXPY(s, 1, correction_));
  check(VecAXPBYPCZ(rate, 1 / diagonal, -1 / diagonal, 0, e, known_));
}

void TangentStepper::step(const Interval& span, Vec guess, double guess_time, const std::vector<Tangent*>& tangents)
{
  const double length = span.high - span.low;
  for (std::size_t stage = 0; stage < tableau_.a.size(); ++stage) {
    const std::vector<double>& weights = tableau_.a[stage];
    const double elapsed = length * std::accumulate(weights.begin(), weights.end(), 0.0);
    const double time = strictly_within(span, span.low + elapsed), diagonal = length * weights.back();
    const double part = elapsed / (guess_time - span.low);
    check(VecAXPBYPCZ(solution_.next_field, 1 - part, part, 0, solution_.field, guess));
    sum_known(solution_, weights, length);
    solve_for_temperature(time, diagonal, stage);
    for (Tangent* tangent : tangents) {
      sum_known(tangent->track, weights, length);
      solve_for_tangent(*tangent, tangent->breaks.value().outside_gaps(time, span), diagonal, stage);
    }
  }
}

double TangentStepper::error_of(const Track& track, double length)
{
  check(VecSet(work_, 0));
  for (std::size_t n = 0; n < tableau_.embedded.size(); ++n)
    check(VecAXPY(work_, length * (tableau_.a.back()[n] - tableau_.embedded[n]), track.rates[n]));
  check(VecPointwiseMult(work_, work_, inverse_capacity_));
  return norm_of(work_, NORM_INFINITY);
}

}  // namespace calor
