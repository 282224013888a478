#include "analysis/sensitivity/tangent_step.hpp"

#include <cmath>
#include <numeric>

#include "analysis/transient/initial.hpp"
#include "operator/jacobian.hpp"

namespace calor {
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

Enthalpy::Enthalpy(const Model& model, double start_time)
    : model_(model), start_(initial_temperature(model, start_time))
{
  const double* values = ReadView(start_).data();
  collectively(model.grid().comm(), [&] { storage_ = std::make_unique<Storage>(model, values); });
}

void Enthalpy::of(Vec temperature, Vec heat) const
{
  const ReadView in(temperature);
  const WriteView out(heat);
  const Box& box = model_.grid().owned();
  collectively(model_.grid().comm(), [&] {
    box.for_rows([&](int j, int k) { storage_->gained(j, k, in.data(), &out[box.row_start(j, k)]); });
  });
}

void Enthalpy::find_temperature(Vec heat, Vec temperature) const
{
  const ReadView gained(heat), start(start_);
  const WriteView values(temperature);
  const Box& box = model_.grid().owned();
  std::vector<double> scaled(values.begin(), values.end());
  box.for_rows([&](int j, int k) {
    const double *free = model_.free_mask().row(j, k)[0], *reference = storage_->reference().row(j, k)[0];
    for (std::ptrdiff_t i = 0, node = box.row_start(j, k); i < box.extent(0); ++i, ++node)
      if (free[i] != 0) scaled[node] = start[node] + gained[node] / reference[i];
  });
  if (storage_->is_linear()) std::ranges::copy(scaled, values.data());
  else
    collectively(model_.grid().comm(),
                 [&] { storage_->find_temperatures(scaled.data(), model_.free_mask(), values.data()); });
}

Track::Track(const Grid& grid, std::size_t stages) : rates(stages)
{
  for (Handle<Vec>* vector : {&heat, &field, &next_heat, &next_field}) *vector = grid.create_vector();
  for (Handle<Vec>& rate : rates) rate = grid.create_vector();
}

void Track::accept()
{
  std::swap(heat, next_heat);
  std::swap(field, next_field);
}

TangentStepper::TangentStepper(const Balance& run, double start_time, Tableau tableau)
    : model_(run.model()),
      balance_(model_, &run),
      enthalpy_(model_, start_time),
      tableau_(std::move(tableau)),
      solver_(model_.grid(), model_.problem(), {model_.is_symmetric(), tableau_.embedded.empty() ? 1e-8 : 1e-6}),
      solution_(model_.grid(), tableau_.a.size())
{
  for (Handle<Vec>* vector : {&free_, &capacity_, &inverse_capacity_, &known_, &rhs_, &correction_, &varied_, &work_})
    *vector = model_.grid().create_vector();
  copy_to_vector(model_.free_mask(), 0, free_);
  find_capacity(enthalpy_.start());
  check(VecCopy(enthalpy_.start(), solution_.field));
  balance_.hold(start_time, solution_.field);
}

void TangentStepper::find_capacity(Vec temperature)
{
  collectively(model_.grid().comm(),
               [&, values = ReadView(temperature).data()] { capacity_table_ = enthalpy_.storage().capacity(values); });
  copy_to_vector(capacity_table_, 0, capacity_);
  const ReadView capacity(capacity_), free(free_);
  const WriteView inverse(inverse_capacity_);
  for (std::ptrdiff_t node = 0; node < free.size(); ++node)
    if (free[node] != 0) inverse[node] = 1 / capacity[node];
}

void TangentStepper::adopt(Vec temperature)
{
  check(VecCopy(temperature, solution_.field));
  enthalpy_.of(temperature, solution_.heat);
  if (!enthalpy_.storage().is_linear()) find_capacity(temperature);
}

void TangentStepper::find_enthalpy_partial(Tangent& tangent, Vec temperature, Vec result)
{
  tangent.enthalpies[0].value().of(temperature, work_);
  tangent.enthalpies[1].value().of(temperature, result);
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

Vec TangentStepper::temperature_at(Variant& side, double time, Vec temperature, Vec change)
{
  if (change) check(VecWAXPY(varied_, side.offset, change, temperature));
  else check(VecCopy(temperature, varied_));
  side.balance.hold(time, varied_);
  side.balance.update(time, varied_);
  return varied_;
}

void TangentStepper::add_gain_derivative(Tangent& tangent, double time, Vec temperature, Vec change, double factor,
                                         Vec sum)
{
  for (int number = 0; number < 2; ++number) {
    Variant& side = tangent.variation.side(number);
    side.balance.gain(temperature_at(side, time, temperature, change), number ? work_ : correction_);
  }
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
  balance_.hold(time, solution_.field);
  balance_.update(time, solution_.field);
  return read(balance_, solution_.field, enthalpy_.storage());
}

std::vector<double> TangentStepper::derivative_of(const Reading& read, Tangent& tangent, double time)
{
  const auto at = [&](int number) {
    Variant& side = tangent.variation.side(number);
    Vec temperature = temperature_at(side, time, solution_.field, tangent.track.field);
    return read(side.balance, temperature, tangent.enthalpies[number].value().storage());
  };
  const std::vector<double> below = at(0);
  return difference_quotients(below, at(1), tangent.variation.weight(1));
}

std::vector<double> TangentStepper::rate_of(const Reading& read, double time, double lapse)
{
  const auto earlier_by = [&](double seconds) {
    check(VecPointwiseMult(varied_, solution_.rates.back(), inverse_capacity_));
    check(VecAYPX(varied_, -seconds, solution_.field));
    balance_.hold(time - seconds, varied_);
    balance_.update(time - seconds, varied_);
    return read(balance_, varied_, enthalpy_.storage());
  };
  const std::vector<double> before = earlier_by(lapse);
  return difference_quotients(before, earlier_by(0), 1 / lapse);
}

void TangentStepper::add_gain(double time, double factor, Vec sum)
{
  check(VecCopy(solution_.field, varied_));
  balance_.hold(time, varied_);
  balance_.update(time, varied_);
  balance_.gain(varied_, work_);
  check(VecAXPY(sum, factor, work_));
}

void TangentStepper::sum_known(const Track& track, const std::vector<double>& weights, double length)
{
  check(VecCopy(track.heat, known_));
  for (std::size_t n = 0; n + 1 < weights.size(); ++n) check(VecAXPY(known_, length * weights[n], track.rates[n]));
}

void TangentStepper::linearise_at(double time, Vec temperature, double diagonal)
{
  balance_.hold(time, temperature);
  balance_.update(time, temperature);
  if (!enthalpy_.storage().is_linear()) find_capacity(temperature);
  if (diagonal == 0) return;
  Operator& system = solver_.system();
  if (system.version() > 0 && !model_.jacobian_changes() && enthalpy_.storage().is_linear())
    system.set_shift(1 / diagonal);
  else linearise(system, balance_, temperature, Linearisation::newton, &capacity_table_, 1 / diagonal);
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
    if (stage > 0) enthalpy_.find_temperature(heat, T);
    linearise_at(time, T, 0);
    balance_.gain(T, rate);
    return;
  }
  const bool is_linear = model_.is_linear() && enthalpy_.storage().is_linear();
  linearise_at(time, T, diagonal);
  for (int iteration = 0; iteration < 30; ++iteration) {
    enthalpy_.of(T, heat);
    balance_.gain(T, rhs_);
    solve_correction(heat, diagonal);
    enthalpy_.find_temperature(heat, T);
    if (is_linear) break;
    linearise_at(time, T, diagonal);
    check(VecWAXPY(work_, -1, solution_.field, T));
    if (norm_of(correction_, NORM_INFINITY) <= 1e-3 * norm_of(work_, NORM_INFINITY) + 1e-12 * norm_of(T, NORM_INFINITY))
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
    if (stage + 1 < tableau_.a.size()) add_gain_derivative(tangent, time, T, s, 1, rate);
    return;
  }
  check(VecPointwiseMult(work_, capacity_, s));
  check(VecAXPY(e, 1, work_));
  check(VecSet(rhs_, 0));
  add_gain_derivative(tangent, time, T, s, 1, rhs_);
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
