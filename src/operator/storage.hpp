// The heat that each node stores.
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

bool has_latent_heat(const Problem& problem);

/// Whether no material's heat capacity depends on T.
bool has_constant_capacity(const Problem& problem);

/// rho c times each node's volume, in J/K, for a constant capacity. May throw on one rank alone.
RowTable<double> constant_capacity(const Model& model);

/// No function is collective, but any may throw on one rank alone.
class Storage {
public:
  /// `start` must outlive it.
  Storage(const Model& model, const double* start);

  [[nodiscard]] bool is_linear() const { return first_part_.empty(); }
  /// The capacity at the start, without latent heat.
  [[nodiscard]] const RowTable<double>& reference() const { return reference_; }

  /// Finds the free nodes' temperatures from their levels; `temperature` comes in as a guess.
  void find_temperatures(const double* levels, const RowTable<double>& free, double* temperature) const;
  /// dH/dT; with `sensible`, less the latent heat, which is the least that it can be near this temperature.
  [[nodiscard]] RowTable<double> capacity(const double* temperature, bool sensible = false) const;
  [[nodiscard]] double capacity_at(std::ptrdiff_t node, double temperature) const;
  /// H(T) - H(T_start) in J, for each node of a row.
  void gained(int j, int k, const double* temperature, double* energy) const;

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

  void divide_into_parts(const Model& model);
  [[nodiscard]] std::span<const Part> parts_of(std::ptrdiff_t node) const
  {
    return {parts_.data() + first_part_[node], parts_.data() + first_part_[node + 1]};
  }
  void check_laws(std::ptrdiff_t node, double temperature) const;
  [[nodiscard]] Integral::Value enthalpy(std::ptrdiff_t node, double temperature, bool sensible = false) const;
  [[nodiscard]] double temperature_of(std::ptrdiff_t node, double target, double guess) const;

  const Geometry& geometry_;
  const double* start_;
  std::vector<Law> laws_;
  std::vector<Part> parts_;
  std::vector<std::size_t> first_part_;  ///< of each node, and one past the last
  std::vector<double> start_enthalpy_;
  RowTable<double> reference_;
};

}  // namespace calor
