// The figures that have sensitivities: their values, and their gradients by the temperatures of the nodes.
#pragma once

#include "analysis/result.hpp"
#include "operator/balance.hpp"
#include "operator/storage.hpp"

namespace calor {

struct Key {
  enum class Kind { probe, node, link, heat_flow, mean, min, max, stored };

  std::string text;               ///< such as regions.chip.max
  std::vector<std::string> path;  ///< the same in its parts
  Kind kind = Kind::probe;
  std::optional<std::size_t> region{};

  [[nodiscard]] bool is_extreme() const { return kind == Kind::min || kind == Kind::max; }
  [[nodiscard]] bool reads_sensors() const { return kind == Kind::probe || kind == Kind::node || kind == Kind::link; }
  /// Whether it is a sum of the temperatures, with weights that only the geometry changes.
  [[nodiscard]] bool is_weighted_sum() const { return kind == Kind::probe || kind == Kind::mean || is_extreme(); }
  [[nodiscard]] const std::string& name() const { return path[1]; }
  [[nodiscard]] std::string unit(const Grid& grid) const;
};

/// For each parameter and key; NaN where there is none.
using Derivatives = std::vector<std::vector<double>>;

/// Collective. A copy of all the state's temperatures, with that of some solid node in the voids.
Handle<Vec> finite_temperature(const State& state, const Model& model);

/// Collective. Refuses a key that the run will not report.
std::vector<Key> keys_of(const Model& model);

/// Collective. `balance` must be up to date. Only a transient run has a `storage`.
std::vector<double> measure_keys(const std::vector<Key>& keys, const Balance& balance, Vec temperature,
                                 const Storage* storage = nullptr);

/// Collective. Of a steady key, by the temperatures of the free unknowns and, unless it is a heat flow, of the others.
/// Nodes that tie for a minimum or maximum share it equally.
Handle<Vec> gradient_of(const Key& key, const Balance& balance, Vec temperature);

/// Collective. Adds to `sums` the heat, or the slope, of the loads that make up a heat flow.
void add_surface_heat(const Key& key, const Balance& balance, Vec temperature, std::vector<double> LoadValues::*part,
                      Vec sums);

/// The part that a heat flow has in what each held node takes in. Other keys have none.
Patch held_shares(const Key& key, const Model& model);

}  // namespace calor
