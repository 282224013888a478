#include "analysis/effective/specimen.hpp"

#include <cmath>

#include "operator/jacobian.hpp"

namespace calor {
namespace {

/// Of the residual, beside the heat that the links carry. It leaves about six digits of the conductance.
constexpr double flow_tolerance = 1e-3;

/// The temperature in a uniform block, at this rank's nodes.
class StraightProfile {
public:
  StraightProfile(const Grid& grid, int axis) : box_(grid.owned()), axis_(axis)
  {
    const Axis& line = grid.axis(axis);
    for (const double coordinate : line.coordinates)
      values_.push_back((line.range().high - coordinate) / line.length());
  }

  /// At the nodes of a run, from its first on.
  [[nodiscard]] Column along_run(const Bodies::Run& run) const
  {
    const double* first = &values_[box_.index(run.first)[axis_]];
    return {axis_ == 0 ? first : nullptr, *first};
  }

private:
  Box box_;
  int axis_;
  std::vector<double> values_;
};

/// The norm of the flows along the links of a uniform block that carries 1 W.
double norm_of_unit_flow(const Grid& grid, int axis)
{
  return grid.partition().nodes(axis) / std::sqrt(double(grid.partition().whole().size()));
}

}  // namespace

Specimen::Specimen(Balance& balance, const Bodies& bodies)
    : balance_(balance),
      bodies_(bodies),
      volumes_(integrate_over(
          bodies, balance.model().geometry().volumes(), [](int) { return true; }, [](auto&&...) { return 1.0; })),
      is_at_hot_(bodies.count()),
      is_at_cold_(bodies.count()),
      solver_(grid(), balance.model().problem(), {.tolerance = flow_tolerance})
{
  find_held_faces();
}

void Specimen::find_held_faces()
{
  const std::vector<double> values = held_temperatures(balance_.model(), 0);
  for (std::size_t n = 0; n < values.size(); ++n)
    (values[n] > 0.5 ? is_at_hot_ : is_at_cold_)[bodies_.body_at(balance_.model().held().nodes()[n])] = 1;
  for_loaded_nodes(balance_, bodies_, [&](int body, std::ptrdiff_t, double load, double film) {
    if (load > 0.25 * film) is_at_hot_[body] = 1;
    if (load < 0.75 * film) is_at_cold_[body] = 1;
  });
  bodies_.combine(is_at_hot_, MPI_MAX);
  bodies_.combine(is_at_cold_, MPI_MAX);
}

bool Specimen::crosses(int body, int axis) const
{
  return grid().axis(axis).periodic ? bodies_.wraps(body, axis) : is_at_hot_[body] != 0 && is_at_cold_[body] != 0;
}

double Specimen::connected_volume(int axis) const
{
  return bodies_.sum([&](int body) { return crosses(body, axis) ? volumes_[body] : 0; });
}

void Specimen::prepare_operator(Vec temperature)
{
  std::vector<Pinning> how;
  const std::vector<int>& axes = balance_.model().problem().effective_axes;
  for (int body = 0; body < bodies_.count(); ++body) {
    const bool carries_heat = std::ranges::any_of(axes, [&](int axis) { return crosses(body, axis); });
    how.push_back(!carries_heat ? Pinning::whole : is_at_hot_[body] != 0 ? Pinning::none : Pinning::one_node);
  }
  const ReadView values(temperature);
  balance_.pin(pins_for(balance_, bodies_, how, [&](const Bodies::Run&, std::ptrdiff_t node) { return values[node]; }));
  balance_.update(0, temperature);
  linearise(solver_.system(), balance_, temperature, Linearisation::picard);
  has_operator_ = true;
}

void Specimen::write_first_guess(const Drop& drop) const
{
  const StraightProfile profile(grid(), drop.axis);
  const WriteView values(drop.temperature);
  for (const Bodies::Run& run : bodies_.runs()) {
    const int body = bodies_.body_of(run);
    const Column guess = crosses(body, drop.axis)
                             ? profile.along_run(run)
                             : Column{nullptr, is_at_hot_[body] + bodies_.period_of(run)[drop.axis]};
    for (int n = 0; n < run.count; ++n) values[run.first + n] = guess[n];
  }
}

void Specimen::centre_floating_bodies(const Drop& drop) const
{
  const StraightProfile profile(grid(), drop.axis);
  const WriteView values(drop.temperature);
  const auto floats = [&](int body) { return is_at_hot_[body] == 0 && is_at_cold_[body] == 0; };
  Column straight;
  const std::vector<double> lack = integrate_over(bodies_, balance_.model().geometry().volumes(), floats,
                                                  [&](const Bodies::Run& run, std::ptrdiff_t node) {
                                                    if (node == run.first) straight = profile.along_run(run);
                                                    return straight[node - run.first] - values[node];
                                                  });
  for (const Bodies::Run& run : bodies_.runs())
    if (const int body = bodies_.body_of(run); floats(body))
      for (int n = 0; n < run.count; ++n) values[run.first + n] += lack[body] / volumes_[body];
}

double Specimen::solve(const Drop& drop)
{
  write_first_guess(drop);
  double conductance = 0;
  if (connected_volume(drop.axis) > 0) {
    double tolerance = 0;
    check(KSPGetTolerances(solver_.ksp(), &tolerance, nullptr, nullptr, nullptr));
    if (!has_operator_) prepare_operator(drop.temperature);
    const Handle<Vec> residual = grid().create_vector();
    // The first residual says nothing of the heat that crosses an insulator, so the tolerance is set beside that heat.
    // Each estimate of it is too high: solve for a share of it, and again if less than that is left.
    conductance = dissipation(balance_, drop, drop);
    for (double expected = HUGE_VAL; conductance < expected;) {
      expected = conductance / 4;
      inflow_under(drop, balance_, residual);
      const double norm = norm_of(residual);
      const double enough = tolerance * expected * norm_of_unit_flow(grid(), drop.axis);
      if (norm <= enough) break;
      if (!solver_.correct(residual, drop.temperature, {.tolerance = std::max(enough / norm, 1e-12)}))
        throw not_converged(solver_.failure());
      conductance = dissipation(balance_, drop, drop);
    }
  }
  centre_floating_bodies(drop);
  return conductance;
}

}  // namespace calor
