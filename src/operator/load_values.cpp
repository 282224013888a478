// The heat that a load gives its nodes.
//
// Where the surface is not at the node, its temperature S follows from the node's T and the resistance R between them:
//
//   S = T + R q(S),  so  dq/dT = q' / (1 - R q'),
//
// which for convection is the film in series with the solid. A held surface has q = (S - T) / R.
#include <cmath>
#include <numeric>

#include "operator/load.hpp"

namespace calor {
namespace {

/// Behind a node that lies beyond the surface R is negative, and under a strong film 1 - R q' would be too.
constexpr double least_divisor = 0.25;

struct AtSurface {
  std::vector<double> temperature, heat, slope;
};

/// The entries of a patch as a patch of their own, so that each may have its own temperature.
Patch entries_of(const Patch& patch)
{
  Patch entries{std::vector<PetscInt>(patch.size()), {}, {}, patch.places};
  std::iota(entries.nodes.begin(), entries.nodes.end(), 0);
  return entries;
}

/// `inside` holds the temperature of each entry's node. The slope leaves out what R does with it.
AtSurface solve_surface(const Load& load, const Expression& slope, const Grid& grid, double time,
                        const std::vector<double>& inside)
{
  const std::vector<Layers>& depths = load.patch.value().depths;
  const Patch entries = entries_of(*load.patch);
  const Resistances& resistances = *load.resistances;
  AtSurface at{inside, std::vector<double>(inside.size()), std::vector<double>(inside.size())};
  if (load.is_held) {
    at.temperature = evaluate_at(load.ambient.value(), grid, entries, time);
    for (std::size_t n = 0; n < inside.size(); ++n) {
      at.slope[n] = -1 / resistances.in_series(depths[n], time, inside[n], at.temperature[n]);
      at.heat[n] = at.slope[n] * (inside[n] - at.temperature[n]);
    }
    return at;
  }
  for (int iteration = 0; iteration < 60; ++iteration) {
    at.heat = evaluate_at(load.density, grid, entries, time, at.temperature.data());
    at.slope = evaluate_at(slope, grid, entries, time, at.temperature.data(), evaluate_slope);
    bool settled = true;
    for (std::size_t n = 0; n < inside.size(); ++n) {
      double resistance = resistances.in_series(depths[n], time, inside[n], inside[n]);
      if (1 - resistance * at.slope[n] < least_divisor) resistance = (1 - least_divisor) / at.slope[n];
      const double divisor = 1 - resistance * at.slope[n];
      const double change = (inside[n] + resistance * at.heat[n] - at.temperature[n]) / divisor;
      at.heat[n] += at.slope[n] * change;
      at.slope[n] /= divisor;
      at.temperature[n] += change;
      settled = settled && std::abs(change) <= 1e-10 * (std::abs(at.temperature[n]) + 1);
    }
    if (settled || load.density.is_affine_in(Variable::T)) break;
  }
  for (const Expression& factor : load.factors)
    if (!factor.is_constant()) evaluate_at(factor, grid, entries, time, at.temperature.data());
  return at;
}

std::vector<double> at_nodes(const Patch& patch, const double* temperature)
{
  std::vector<double> values(patch.size());
  for (std::size_t n = 0; temperature && n < values.size(); ++n) values[n] = temperature[patch.nodes[n]];
  return values;
}

bool lies_off_nodes(const Load& load) { return load.resistances && load.patch && !load.patch->depths.empty(); }

}  // namespace

LoadValues evaluate_load(const Load& load, const Expression& slope, const Grid& grid, double time,
                         const double* temperature)
{
  const Patch& patch = load.patch.value();
  if (!lies_off_nodes(load)) {
    for (const Expression& factor : load.factors)
      if (!factor.is_constant()) evaluate_at(factor, grid, patch, time, temperature);
    return {evaluate_at(load.density, grid, patch, time, temperature),
            evaluate_at(slope, grid, patch, time, temperature, evaluate_slope)};
  }
  const std::vector<double> inside = at_nodes(patch, temperature);
  AtSurface at = solve_surface(load, slope, grid, time, inside);
  if (load.resistances->variables() & only(Variable::T)) {
    std::vector<double> warmer = inside;
    for (std::size_t n = 0; n < inside.size(); ++n) warmer[n] += temperature_step(inside[n], at.temperature[n]);
    const std::vector<double> heat = solve_surface(load, slope, grid, time, warmer).heat;
    for (std::size_t n = 0; n < inside.size(); ++n) at.slope[n] = (heat[n] - at.heat[n]) / (warmer[n] - inside[n]);
  }
  return {std::move(at.heat), std::move(at.slope)};
}

std::vector<double> surface_temperatures(const Load& load, const Grid& grid, double time, const double* temperature)
{
  std::vector<double> inside = at_nodes(load.patch.value(), temperature);
  if (!lies_off_nodes(load)) return inside;
  return solve_surface(load, load.density.derivative(Variable::T), grid, time, inside).temperature;
}

double power_of(const Load& load, const Grid& grid, double time, const double* temperature)
{
  if (!load.patch) return 0;
  const std::vector<double> density =
      lies_off_nodes(load)
          ? solve_surface(load, load.density.derivative(Variable::T), grid, time, at_nodes(*load.patch, temperature))
                .heat
          : evaluate_at(load.density, grid, *load.patch, time, temperature);
  return std::inner_product(density.begin(), density.end(), load.patch->weights.begin(), 0.0);
}

}  // namespace calor
