// Each source, flux and cooled surface of a case, on the nodes that it acts on.
#pragma once

#include "geometry/regions.hpp"
#include "operator/resistance.hpp"

namespace calor {

/// How far, in K, a radiating surface may undershoot absolute zero on the way to a solution.
inline constexpr double absolute_zero_slack = 0.01;

/// Heat per unit of weight on a patch.
struct Load {
  std::string surface;         ///< the face or void that it passes through; empty for a source
  std::optional<Patch> patch;  ///< absent for the source that fills the whole solid
  Expression density;
  std::vector<Expression> factors;  ///< those of its parts that have a range to check
  std::optional<Expression> ambient;
  std::optional<Expression> flux{};  ///< the part that is imposed
  bool radiates = false;
  /// Of the patch's depths, if it has any. The density then is that at the surface's own temperature.
  std::shared_ptr<const Resistances> resistances{};
  bool is_held = false;                  ///< the surface is at `ambient`, so the depths alone resist
  int region = -1;                       ///< the region that it fills, or the void whose surface it is
  std::optional<int> node{};             ///< the lumped node from which all but its `flux` comes
  std::optional<Expression> exchange{};  ///< that part of the density, on a cooled surface

  [[nodiscard]] bool depends_on(Variable variable) const;
  /// Whether its heat is a + b T at the node.
  [[nodiscard]] bool is_affine() const;
};

/// A source that fills the solid comes first. May throw on one rank alone, as may all that follows.
std::vector<Load> list_loads(const Geometry& geometry, const Problem& problem, const RegionsOnGrid& regions);

/// For each entry of a load's patch and each unit of its weight.
struct LoadValues {
  std::vector<double> heat, slope;  ///< the second is the derivative by the node's temperature
};

/// `slope` is the derivative of the load's density by T. Without `temperature`, T is 0.
LoadValues evaluate_load(const Load& load, const Expression& slope, const Grid& grid, const Instant& when,
                         const double* temperature);

/// For a load with a `node`: the same without its imposed flux.
LoadValues drawn_from_node(const Load& load, const Grid& grid, const Instant& when, const double* temperature);

/// For each entry of a load's patch, the derivatives by a sensor: of the heat, of the part that is drawn from its node,
/// and of the surface's temperature.
struct SensorSlopes {
  std::vector<double> heat, drawn, surface;
};
SensorSlopes slopes_by_sensor(const Load& load, int sensor, const Grid& grid, const Instant& when,
                              const double* temperature);

/// For a load whose patch has depths: the temperature of the surface at each entry.
std::vector<double> surface_temperatures(const Load& load, const Grid& grid, const Instant& when,
                                         const double* temperature);

/// This rank's part of a load on a patch, in W.
double power_of(const Load& load, const Grid& grid, const Instant& when, const double* temperature);

}  // namespace calor
