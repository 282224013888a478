// A load that reads a sensor gives its heat to the grid like any other, and its film joins the stencil. This term has
// the rest: the derivative by the sensor and, for a surface that is tied to a lumped node, that node's side of the
// exchange.
#include "geometry/region_patches.hpp"
#include "operator/terms/term.hpp"

namespace calor {
namespace {

Patch patch_of(const RowTable<double>& volumes)
{
  Patch patch;
  volumes.box().for_each([&](const Index& node) {
    if (const double volume = volumes.at(node); volume != 0) patch.add(volumes.box().offset(node), volume);
  });
  return patch;
}

class SensorLoads : public Term {
public:
  SensorLoads(const Geometry& geometry, const Problem& problem, const Loads& loads)
  {
    for (const Load& load : loads.fixed()) {
      if (load.patch || !load.density.depends_on(Variable::sensor)) continue;
      for (const Box& corners : pieces_for(load.density, geometry, !problem.maps.empty()))
        filling_.emplace_back(load).patch.emplace(patch_of(geometry.volumes_in(corners))).side = side_of(corners);
    }
  }

  void add_heat(const TermInput& at, TermHeat& heat) const override
  {
    for (const Load& load : at.loads)
      if (load.node) {
        const std::vector<double> drawn = drawn_from_node(load, at.unknowns.grid(), at.when, at.temperature).heat;
        heat.inflow.emplace_back(entry_of(load, at), sum_of(weighted(load.patch.value(), drawn, -1)));
      }
  }

  void add_derivative(const TermInput& at, Coupling& derivative) const override
  {
    for (const Load& load : filling_) add_columns(load, at, derivative);
    for (const Load& load : at.loads) {
      if (!load.patch) continue;
      add_columns(load, at, derivative);
      if (!load.node) continue;
      const std::vector<double> slope = drawn_from_node(load, at.unknowns.grid(), at.when, at.temperature).slope;
      derivative.products.push_back({at.sensors.weights(*load.node), weighted(*load.patch, slope)});
    }
  }

private:
  static std::ptrdiff_t entry_of(const Load& load, const TermInput& at)
  {
    return at.unknowns.entry_of(load.node.value()).value();
  }

  static void add_columns(const Load& load, const TermInput& at, Coupling& derivative)
  {
    const Patch& patch = load.patch.value();
    for (const int sensor : load.density.sensors()) {
      const SensorSlopes slopes = slopes_by_sensor(load, sensor, at.unknowns.grid(), at.when, at.temperature);
      OuterProduct& product =
          derivative.products.emplace_back(OuterProduct{weighted(patch, slopes.heat, -1), at.sensors.weights(sensor)});
      if (load.surface.empty()) product.source = sum_of(product.column);
      if (load.node) product.column.emplace_back(entry_of(load, at), sum_of(weighted(patch, slopes.drawn)));
    }
  }

  std::vector<Load> filling_;  ///< the source that fills the solid, on patches
};

}  // namespace

std::unique_ptr<Term> make_sensor_loads(const Geometry& geometry, const Problem& problem, const Loads& loads)
{
  return std::make_unique<SensorLoads>(geometry, problem, loads);
}

}  // namespace calor
