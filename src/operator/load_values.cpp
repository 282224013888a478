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
  std::vector<double> resistance;  ///< R, as it was taken
};

/// The entries of a patch as a patch of their own, so that each may have its own temperature.
Patch entries_of(const Patch& patch)
{
  Patch entries{std::vector<PetscInt>(patch.size()), {}, {}, patch.places};
  std::iota(entries.nodes.begin(), entries.nodes.end(), 0);
  return entries;
}

/// `inside` holds the temperature of each entry's node. The slope leaves out what R does with it.
AtSurface solve_surface(const Load& load, const Expression& slope, const Grid& grid, const Instant& when,
                        const std::vector<double>& inside)
{
  const std::vector<Layers>& depths = load.patch.value().depths;
  const Patch entries = entries_of(*load.patch);
  const Resistances& resistances = *load.resistances;
  const std::vector<double> zeros(inside.size());
  AtSurface at{inside, zeros, zeros, zeros};
  if (load.is_held) {
    at.temperature = evaluate_at(load.ambient.value(), grid, entries, when);
    for (std::size_t n = 0; n < inside.size(); ++n) {
      at.resistance[n] = resistances.in_series(depths[n], when, inside[n], at.temperature[n]);
      at.slope[n] = -1 / at.resistance[n];
      at.heat[n] = at.slope[n] * (inside[n] - at.temperature[n]);
    }
    return at;
  }
  for (int iteration = 0; iteration < 60; ++iteration) {
    at.heat = evaluate_at(load.density, grid, entries, when, at.temperature.data());
    at.slope = evaluate_at(slope, grid, entries, when, at.temperature.data(), evaluate_slope);
    bool settled = true;
    for (std::size_t n = 0; n < inside.size(); ++n) {
      double& resistance = at.resistance[n] = resistances.in_series(depths[n], when, inside[n], inside[n]);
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
    if (!factor.is_constant()) evaluate_at(factor, grid, entries, when, at.temperature.data());
  return at;
}

std::vector<double> at_nodes(const Patch& patch, const double* temperature)
{
  std::vector<double> values(patch.size());
  for (std::size_t n = 0; temperature && n < values.size(); ++n) values[n] = temperature[patch.nodes[n]];
  return values;
}

bool lies_off_nodes(const Load& load) { return load.resistances && load.patch && !load.patch->depths.empty(); }

/// A load's surface at one state, whether or not the nodes lie on it.
class LoadedSurface {
public:
  LoadedSurface(const Load& load, const Grid& grid, const Instant& when, const double* temperature)
      : inside(at_nodes(load.patch.value(), temperature)), grid_(grid), when_(when)
  {
    const std::vector<double> zeros(inside.size());
    if (lies_off_nodes(load)) {
      at = solve_surface(load, load.density.derivative(Variable::T), grid, when, inside);
      entries_ = entries_of(*load.patch);
      temperature_ = at.temperature.data();
    } else {
      at = {inside, zeros, zeros, zeros};
      temperature_ = temperature;
    }
    patch_ = lies_off_nodes(load) ? &entries_ : &*load.patch;
  }
  LoadedSurface(const LoadedSurface&) = delete;
  LoadedSurface& operator=(const LoadedSurface&) = delete;

  /// A part of the load's density, or a derivative of one, at the surface's temperature.
  [[nodiscard]] std::vector<double> of(const Expression& part) const
  {
    return evaluate_at(part, grid_, *patch_, when_, temperature_, evaluate_slope);
  }
  /// dS/dT, which is also 1 / (1 - R q').
  [[nodiscard]] double response(std::size_t n) const { return 1 + at.resistance[n] * at.slope[n]; }

  std::vector<double> inside;  ///< the temperature of each entry's node
  AtSurface at;

private:
  const Grid& grid_;
  Instant when_;
  Patch entries_;
  const Patch* patch_ = nullptr;
  const double* temperature_ = nullptr;
};

}  // namespace

LoadValues evaluate_load(const Load& load, const Expression& slope, const Grid& grid, const Instant& when,
                         const double* temperature)
{
  const Patch& patch = load.patch.value();
  if (!lies_off_nodes(load)) {
    for (const Expression& factor : load.factors)
      if (!factor.is_constant()) evaluate_at(factor, grid, patch, when, temperature);
    return {evaluate_at(load.density, grid, patch, when, temperature),
            evaluate_at(slope, grid, patch, when, temperature, evaluate_slope)};
  }
  const std::vector<double> inside = at_nodes(patch, temperature);
  AtSurface at = solve_surface(load, slope, grid, when, inside);
  if (load.resistances->variables() & only(Variable::T)) {
    std::vector<double> warmer = inside;
    for (std::size_t n = 0; n < inside.size(); ++n) warmer[n] += temperature_step(inside[n], at.temperature[n]);
    const std::vector<double> heat = solve_surface(load, slope, grid, when, warmer).heat;
    for (std::size_t n = 0; n < inside.size(); ++n) at.slope[n] = (heat[n] - at.heat[n]) / (warmer[n] - inside[n]);
  }
  return {std::move(at.heat), std::move(at.slope)};
}

LoadValues drawn_from_node(const Load& load, const Grid& grid, const Instant& when, const double* temperature)
{
  LoadValues values = evaluate_load(load, load.density.derivative(Variable::T), grid, when, temperature);
  if (!load.flux) return values;
  const LoadedSurface surface(load, grid, when, temperature);
  const std::vector<double> flux = surface.of(*load.flux), slope = surface.of(load.flux->derivative(Variable::T));
  for (std::size_t n = 0; n < flux.size(); ++n) {
    values.heat[n] -= flux[n];
    values.slope[n] -= slope[n] * surface.response(n);
  }
  return values;
}

SensorSlopes slopes_by_sensor(const Load& load, int sensor, const Grid& grid, const Instant& when,
                              const double* temperature)
{
  const LoadedSurface surface(load, grid, when, temperature);
  const std::vector<double> direct = surface.of(load.density.derivative_by_sensor(sensor));
  SensorSlopes slopes{direct, direct, direct};
  const AtSurface& at = surface.at;
  for (std::size_t n = 0; load.is_held && n < direct.size(); ++n) {
    const double inside = surface.inside[n], step = temperature_step(at.temperature[n], inside);
    const double warmer =
        load.resistances->in_series(load.patch.value().depths[n], when, inside, at.temperature[n] + step);
    slopes.drawn[n] = slopes.heat[n] *= (1 - at.heat[n] * (warmer - at.resistance[n]) / step) / at.resistance[n];
  }
  if (load.is_held) return slopes;

  const Expression flux = load.flux.value_or(0.0);
  const std::vector<double> imposed = surface.of(flux.derivative_by_sensor(sensor)),
                            imposed_slope = surface.of(flux.derivative(Variable::T));
  for (std::size_t n = 0; n < direct.size(); ++n) {
    slopes.heat[n] *= surface.response(n);
    slopes.surface[n] = at.resistance[n] * slopes.heat[n];
    slopes.drawn[n] = slopes.heat[n] - imposed[n] - imposed_slope[n] * slopes.surface[n];
  }
  return slopes;
}

std::vector<double> surface_temperatures(const Load& load, const Grid& grid, const Instant& when,
                                         const double* temperature)
{
  std::vector<double> inside = at_nodes(load.patch.value(), temperature);
  if (!lies_off_nodes(load)) return inside;
  return solve_surface(load, load.density.derivative(Variable::T), grid, when, inside).temperature;
}

double power_of(const Load& load, const Grid& grid, const Instant& when, const double* temperature)
{
  if (!load.patch) return 0;
  const std::vector<double> density =
      lies_off_nodes(load)
          ? solve_surface(load, load.density.derivative(Variable::T), grid, when, at_nodes(*load.patch, temperature))
                .heat
          : evaluate_at(load.density, grid, *load.patch, when, temperature);
  return std::inner_product(density.begin(), density.end(), load.patch->weights.begin(), 0.0);
}

}  // namespace calor
