// The thermal resistance of layers in series:  R = sum of length / k, and of the contact resistances.     [m^2 K/W]
#pragma once

#include <span>

#include "geometry/patch.hpp"
#include "operator/link_conductivity.hpp"

namespace calor {

/// The materials' conductivities and contact resistances, one point at a time. Any function may throw on one rank
/// alone.
class Resistances {
public:
  explicit Resistances(const Problem& problem);

  /// All that a conductivity or a contact resistance depends on.
  [[nodiscard]] Variables variables() const { return variables_; }

  /// k along the layer's direction, between the temperatures at its two ends.
  [[nodiscard]] double conductivity(const Layer& layer, const Instant& when, double from, double to) const;
  /// Of one layer.
  [[nodiscard]] double operator()(const Layer& layer, const Instant& when, double from, double to) const;
  /// Of all, between the temperatures at their ends. Each layer has the temperatures that its place among them gives.
  [[nodiscard]] double in_series(std::span<const Layer> layers, const Instant& when, double from, double to) const;

private:
  struct Laws {
    Material material;
    std::vector<LinkConductivity> along;  ///< each axis, if any depends on T
    Expression contact;
  };

  std::vector<Laws> laws_;  ///< by material
  Variables variables_ = 0;
};

/// The step for a difference quotient in T.
inline double temperature_step(double from, double to)
{
  return 1e-6 * (std::abs(from - to) + 1e-2 * std::abs(from) + 1e-3);
}

}  // namespace calor
