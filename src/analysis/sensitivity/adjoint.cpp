#include "analysis/sensitivity/adjoint.hpp"

#include <cmath>

#include "analysis/linear/linear_solver.hpp"
#include "analysis/sensitivity/gradient_fields.hpp"
#include "analysis/sensitivity/variation.hpp"
#include "analysis/study.hpp"
#include "figures/fields.hpp"
#include "grid/sweep.hpp"
#include "operator/jacobian.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// An island that a key reads has a weight near 1, and one below this is the solver's error.
constexpr double least_island_weight = 1e-6;
/// Three values lie in line if they bend by less than this part of their rise, or by the noise of their size.
constexpr double most_bend = 0.01, noise_of_figures = 1e-10;

struct Adjoint {
  Handle<Vec> values;                 ///< null where the key has no derivatives
  std::vector<double> held_gradient;  ///< of the key, for each of Held::nodes()
};

/// 1 at the nodes that are pinned; see islands.hpp.
Handle<Vec> pinned_nodes(const Balance& balance)
{
  Handle<Vec> pinned = balance.model().create_state(), free = balance.model().create_state();
  balance.model().free_mask().copy_to(pinned);
  balance.free_mask().copy_to(free);
  check(VecAXPY(pinned, -1, free));
  return pinned;
}

/// Whether the key reads a body whose level the balance leaves open.
bool reads_island(const Balance& balance, Vec temperature, Vec gradient, Vec adjoint)
{
  if (&balance.free_mask() == &balance.model().free_mask()) return false;
  const Handle<Vec> pinned = pinned_nodes(balance), beside = balance.model().create_state();
  apply_transposed_outflow(balance, temperature, pinned, beside);
  const ReadView is_pinned(pinned), is_beside(beside), direct(gradient), indirect(adjoint);
  bool reads = false;
  for (std::ptrdiff_t node = 0; node < direct.size(); ++node)
    reads = reads || (is_pinned[node] != 0 && direct[node] != 0) ||
            std::abs(is_beside[node] * indirect[node]) > least_island_weight;
  return on_any_rank(balance.model().grid().comm(), reads);
}

void copy_free_part(const Balance& balance, Vec from, Vec to)
{
  const ReadView in(from);
  const WriteView out(to);
  balance.model().unknowns().parallel_sections([&](const Section& section) {
    const double* free = balance.free_mask().along(section);
    for (std::ptrdiff_t i = 0, node = section.first; i < section.length; ++i, ++node) out[node] = free[i] * in[node];
  });
}

std::vector<Adjoint> solve_adjoints(const std::vector<Key>& keys, const Balance& balance, Vec temperature)
{
  const Model& model = balance.model();
  LinearSolver solver(model.grid(), model.problem(), {model.traits().is_symmetric});
  linearise(solver.system(), balance, temperature, Linearisation::adjoint);
  const Handle<Vec> rhs = model.create_state();
  std::vector<Adjoint> adjoints;
  for (const Key& key : keys) {
    const Handle<Vec> gradient = gradient_of(key, balance, temperature);
    Adjoint& adjoint = adjoints.emplace_back(Adjoint{model.create_state(), {}});
    copy_free_part(balance, gradient, rhs);
    if (!solver.solve(rhs, adjoint.values))
      throw not_converged("for the sensitivities of ", key.text, ", ", solver.failure());
    const ReadView slopes(gradient);
    for (const PetscInt node : model.held().nodes()) adjoint.held_gradient.push_back(slopes[node]);
    if (!reads_island(balance, temperature, gradient, adjoint.values)) continue;
    warn(model.grid().comm(),
         text("the sensitivities of ", key.text, " are null: it depends on a body that nothing holds or cools"));
    adjoint.values = {};
  }
  return adjoints;
}

/// J + lambda . inflow for each key at one side, less what is the same at both. Its balance must be up to date.
std::vector<double> lagrangians(const std::vector<Key>& keys, const std::vector<Adjoint>& adjoints, Variant& side,
                                bool weights_move, Vec temperature, Vec inflow)
{
  side.balance.net_inflow(temperature, inflow);
  // Any other key is a sum of fixed weights times the temperatures.
  const auto is_measured = [&](const Key& key) {
    if (key.is_extreme()) return !key.region && (weights_move || side.model.geometry().has_cuts());
    return !key.is_weighted_sum() || weights_move;
  };
  std::vector<Key> measured;
  std::ranges::copy_if(keys, std::back_inserter(measured), is_measured);
  const std::vector<double> figures = measure_keys(measured, side.balance, temperature);
  auto figure = figures.begin();

  const ReadView values(temperature);
  const std::vector<PetscInt>& held = side.model.held().nodes();
  std::vector<double> sums(keys.size());
  for (std::size_t n = 0; n < keys.size(); ++n) {
    for (std::size_t slot = 0; !is_measured(keys[n]) && slot < held.size(); ++slot)
      sums[n] += adjoints[n].held_gradient[slot] * values[held[slot]];
    sums[n] = is_measured(keys[n]) ? *figure++ : all_sum(side.model.grid().comm(), sums[n]);
    double indirect = NAN;
    if (adjoints[n].values) check(VecDot(adjoints[n].values, inflow, &indirect));
    sums[n] += indirect;
  }
  return sums;
}

bool lie_in_line(const std::vector<double>& low, const std::vector<double>& middle, const std::vector<double>& high)
{
  for (std::size_t n = 0; n < low.size(); ++n)
    if (std::abs(high[n] - 2 * middle[n] + low[n]) >
        most_bend * std::abs(high[n] - low[n]) + noise_of_figures * std::abs(middle[n]))
      return false;
  return true;
}

std::vector<double> solve_again(const std::vector<Key>& keys, const Model& model, const Balance& base, Vec guess)
{
  Restart start{model.create_state(), {}, read_sensors(base, guess).nodes};
  check(VecCopy(guess, start.temperature));
  const std::unique_ptr<Study> study =
      model.traits().is_linear ? make_linear_steady(model) : make_nonlinear_steady(model);
  Observer nobody;
  Result result;
  study->set_up(&start);
  study->solve(nobody, result);
  if (!result.failure.empty()) throw not_converged(result.failure);
  return measure_keys(keys, study->balance(), finite_temperature(*study, model));
}

}  // namespace

Derivatives steady_derivatives(const std::vector<Key>& keys, const Balance& balance, Vec temperature,
                               std::vector<ResultField>& fields)
{
  const Model& model = balance.model();
  const std::vector<Adjoint> adjoints = solve_adjoints(keys, balance, temperature);
  for (std::size_t n = 0; n < keys.size(); ++n)
    if (adjoints[n].values && model.problem().output.keeps_fields)
      add_gradient_fields(keys[n], balance, temperature, adjoints[n].values, fields);

  const RunRanges ranges{{0, 0}, range_of(model, temperature)};
  const Handle<Vec> inflow = model.create_state();
  Variant own(model.problem(), balance, 0);
  const auto at = [&](Variant& side, bool weights_move) {
    side.balance.hold(0, temperature);
    side.balance.update(0, temperature);
    return lagrangians(keys, adjoints, side, weights_move, temperature, inflow);
  };
  const std::vector<double> at_own = at(own, false);

  Derivatives derivatives;
  for (std::size_t parameter = 0; parameter < model.problem().parameters.size(); ++parameter) {
    Variation variation(balance, parameter, ranges, 0, temperature);
    std::array<std::vector<double>, 2> values;
    if (variation.has_derivative() && !variation.is_wide()) {
      const Problem &low = variation.side(0).problem, &high = variation.side(1).problem;
      const bool weights_move = moves_shapes(low, high) || moves_probes(low, high);
      for (int side = 0; side < 2; ++side)
        values[side] =
            variation.side(side).offset == 0 && !weights_move ? at_own : at(variation.side(side), weights_move);
      // A face on a grid line may pass nodes from one material to another.
      if (moves_shapes(low, high) && !lie_in_line(values[0], at(own, true), values[1])) variation.widen();
    }
    for (int side = 0; side < 2 && variation.has_derivative() && variation.is_wide(); ++side) {
      try {
        values[side] = solve_again(keys, variation.side(side).model, balance, temperature);
      } catch (const Error& error) {
        if (error.status() == Status::failed) throw;
        variation.give_up(text("with the shape moved a little, ", error.what()));
      }
    }
    std::vector<double>& by_key = derivatives.emplace_back(keys.size(), NAN);
    for (std::size_t n = 0; n < keys.size() && variation.has_derivative(); ++n)
      if (adjoints[n].values) by_key[n] = (values[1][n] - values[0][n]) * variation.weight(1);
  }
  return derivatives;
}

}  // namespace calor
