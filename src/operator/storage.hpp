// The heat that each unknown stores. A lumped node has that of the nodes which are tied to it too.
//
// Where the heat capacity depends on T, or there is latent heat, the time stepper advances the enthalpy H in place of
// T, so that a step across the melting range loses no energy. It is scaled to read like a temperature:
//
//   level = T_start + (H(T) - H(T_start)) / reference capacity
//
// With a constant capacity the level is T itself.
#pragma once

#include <memory>

#include "operator/integral.hpp"
#include "operator/model.hpp"

namespace calor {

/// Collective. In J/K, for a constant capacity: rho c times each node's volume.
StateTable constant_capacity(const Model& model);

/// Collective. Brings each lumped node and the nodes that are tied to it to the temperature at which they hold the same
/// heat together.
void mix_tied_nodes(const Model& model, Vec temperature);

/// Only the constructor is collective, but any function may throw on one rank alone.
class Storage {
public:
  /// `start` is a state, and must outlive it.
  Storage(const Model& model, const double* start);

  [[nodiscard]] bool is_linear() const { return first_part_.empty(); }
  /// The capacity at the start, without latent heat.
  [[nodiscard]] const StateTable& reference() const { return reference_; }

  /// Finds the temperatures of the free unknowns that store heat from their levels; `temperature` comes in as a guess.
  void find_temperatures(const double* levels, double* temperature) const;
  /// dH/dT; with `sensible`, less the latent heat, which is the least that it can be near this temperature.
  [[nodiscard]] StateTable capacity(const double* temperature, bool sensible = false) const;
  [[nodiscard]] double capacity_at(std::ptrdiff_t node, double temperature) const;
  /// H(T) - H(T_start) in J, for each entry of a section; 0 at a tied node.
  void stored(const Section& section, const double* temperature, double* energy) const;
  /// The same for one entry, tied or not.
  [[nodiscard]] double stored_at(std::ptrdiff_t entry, double temperature) const;
  /// The temperature at which an entry has stored that heat.
  [[nodiscard]] double temperature_with(std::ptrdiff_t entry, double heat, double guess) const;

private:
  /// One material's law, less the factors that depend on position: those are in the parts' weights.
  struct Law {
    Expression density, specific_heat;
    std::unique_ptr<Integral> sensible, mass;  ///< of rho c and of rho; null for a constant
    double latent_heat = 0;
    Interval melting_range;
  };
  struct Part {
    const Law* law;
    double sensible_weight, latent_weight;
  };

  void find_laws();
  void divide_into_parts();
  void add_lumped_parts();
  [[nodiscard]] std::span<const Part> parts_of(std::ptrdiff_t node) const
  {
    return {parts_.data() + first_part_[node], parts_.data() + first_part_[node + 1]};
  }
  void check_laws(std::ptrdiff_t node, double temperature) const;
  [[nodiscard]] Integral::Value enthalpy(std::ptrdiff_t node, double temperature, bool sensible = false) const;
  [[nodiscard]] double temperature_of(std::ptrdiff_t node, double target, double guess) const;

  const Model& model_;
  const Geometry& geometry_;
  const double* start_;
  std::vector<Law> laws_;
  std::vector<Part> parts_;
  std::vector<std::size_t> first_part_;  ///< of each entry, and one past the last
  std::vector<double> start_enthalpy_;
  StateTable reference_;
};

}  // namespace calor
