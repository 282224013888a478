// Newton's method. Where a step does not help, a sink of |residual| / reach keeps the next within that reach, and
// vanishes with the residual (Levenberg, Q. Appl. Math. 2, 1944).
#include "operator/settler.hpp"

#include <algorithm>
#include <cmath>

#include "operator/jacobian.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Of the temperatures. The method converges quadratically, so after a step below the first only rounding is left. One
/// below the second that does not help is rounding itself.
constexpr double last_step = 1e-10, rounding_step = 1e-7;
/// In K; it stands in for the temperatures where all are 0.
constexpr double least_temperature = 1e-3;
/// In K; the reach after a step that has led far astray.
constexpr double first_reach = 100;
constexpr double reach_factor = 4;
/// A link whose conductance vanishes with its flow converges only linearly.
constexpr int most_settling_steps = 200;

}  // namespace

double Settler::largest_of(const Values& values) const
{
  double largest = 0;
  for (const double value : values) largest = std::isfinite(value) ? std::max(largest, std::abs(value)) : HUGE_VAL;
  return all_max(unknowns_.grid().comm(), largest);
}

void Settler::place(const Values& values, Vec temperature) const
{
  std::ranges::copy(values, WriteView(temperature).data() + unknowns_.nodes());
  balance_.model().tie(temperature);
}

Settler::Values Settler::residual_at(double time, const Values& values, Vec temperature)
{
  place(values, temperature);
  balance_.update_terms(time, temperature);
  Sparse inflow = balance_.term_heat().inflow;
  balance_.model().fold({&inflow});
  Values residual = unknowns_.further_part(inflow);
  for (std::size_t n = 0; n < values.size(); ++n)
    residual[n] = sinks_[n] ? residual[n] - sinks_[n].value_or(0) * (values[n] - given_[n]) : 0;
  return residual;
}

Settler::Values Settler::newton_step(Values residual, double damping, Vec temperature)
{
  if (!block_ || damping > 0) {
    Sinks damped = sinks_;
    for (std::optional<double>& sink : damped)
      if (sink) *sink += damping;
    block_.emplace(unknowns_, coupling_of_terms(balance_, temperature), std::move(damped));
  }
  block_->solve(residual);
  if (damping > 0 || !balance_.model().traits().is_constant) block_.reset();
  return residual;
}

std::optional<std::string> Settler::settle(double time, Vec temperature)
{
  {
    const ReadView state(temperature);
    given_.assign(state.begin() + unknowns_.nodes(), state.end());
  }
  Values values = given_, trial = given_;
  for (std::size_t n = 0; n < latest_.size(); ++n)
    if (sinks_[n] == 0) values[n] = latest_[n];

  Values residual = residual_at(time, values, temperature);
  double left = largest_of(residual), reach = HUGE_VAL;
  std::optional<std::string> refusal;
  for (int count = 0; count < most_settling_steps && std::isfinite(left); ++count) {
    const Values step = left == 0 ? residual : newton_step(residual, left / reach, temperature);
    const double length = largest_of(step), size = largest_of(values) + least_temperature;
    std::ranges::transform(values, step, trial.begin(), std::plus());
    // A step that the reach has kept short says nothing of the distance to the solution.
    const bool is_free = length < reach / 2;
    if (is_free && length <= last_step * size) {
      place(latest_ = trial, temperature);
      return {};
    }
    Values next;
    refusal = refusal_from([&] { next = residual_at(time, trial, temperature); });
    if (const double now = refusal ? HUGE_VAL : largest_of(next); now <= left) {
      std::tie(values, residual, left) = std::tuple(trial, next, now);
      reach *= reach_factor;
      continue;
    }
    residual_at(time, values, temperature);
    if (is_free && length <= rounding_step * size && !refusal) return {};
    if (length <= last_step * size) break;
    reach = std::min(std::min(reach, length) / reach_factor, first_reach);
  }
  latest_.clear();
  place(given_, temperature);
  if (refusal) throw bad_input(*refusal);
  return worst_node(residual);
}

std::string Settler::worst_node(const Values& residual) const
{
  const auto worst = std::ranges::max_element(residual, {}, [](double heat) { return std::abs(heat); });
  const int own = residual.empty() ? -1 : unknowns_.node_at(unknowns_.nodes() + (worst - residual.begin()));
  return balance_.model().problem().nodes[all_max(unknowns_.grid().comm(), own)].name;
}

}  // namespace calor
