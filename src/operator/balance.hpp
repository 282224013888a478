// The terms of a Model's heat balance at one time and temperature.
#pragma once

#include <optional>

#include "operator/quadrature/placed_loads.hpp"

namespace calor {

/// Heat into this rank's unknowns, in W.
struct Power {
  double source = 0, boundary = 0;
};

/// result = keep T + factor weight (net inflow). The weights are zero where an unknown is not free; none stands for one
/// elsewhere.
struct InflowForm {
  double keep = 0, factor = 1;
  const StateTable* weights = nullptr;
};

/// Unknowns that a steady solve keeps at given temperatures, though nothing holds them; see islands.hpp.
struct Pins {
  struct Run {
    std::ptrdiff_t first, count;
    double temperature;
  };
  std::vector<Run> runs;
  StateTable free;  ///< the model's mask, less the runs
  RowTable<double> free_with_halo;
  std::optional<RowTable<double>> heat;  ///< W for each node, beside the loads
};

/// Every function that is not const is collective.
class Balance {
public:
  /// It takes over the switches of `earlier`, and its conductances if they are the same at all times and temperatures.
  /// It does not repeat its warnings.
  explicit Balance(const Model& model, const Balance* earlier = nullptr);
  /// The conductances alone, before the first update.
  void take_over(const Balance& earlier);

  [[nodiscard]] const Model& model() const { return model_; }

  /// From now on these unknowns are not free; null frees them again. update() must follow.
  void pin(std::shared_ptr<const Pins> pins);
  /// 1 at a free unknown, 0 at a held, tied, pinned or void one.
  [[nodiscard]] const StateTable& free_mask() const { return pins_ ? pins_->free : model_.free_mask(); }
  [[nodiscard]] const RowTable<double>& free_mask_with_halo() const
  {
    return pins_ ? pins_->free_with_halo : model_.free_mask_with_halo();
  }

  /// 1 or 0 for each of Problem::switches; all are off at first. After a change, update() must follow.
  [[nodiscard]] const std::vector<double>& switches() const { return switches_; }
  void set_switches(const std::vector<double>& states);

  /// Writes the temperatures of the held nodes at `time`, and those of the pinned and the tied ones.
  void hold(double time, Vec temperature);
  /// Re-evaluates what depends on t or the state, and nothing else. All that follows needs an update that has
  /// succeeded.
  void update(double time, Vec temperature);
  /// The same for the further terms alone, which is all that instant(), term_heat() and term_input() need.
  void update_terms(double time, Vec temperature);

  [[nodiscard]] double time() const { return time_.value(); }
  /// It has the sensors' readings if any formula of the balance needs them.
  [[nodiscard]] Instant instant() const { return {terms_time_, switches_.data(), readings_.data()}; }
  [[nodiscard]] const Stencil<double>& conductances() const { return *conductances_; }
  /// The same at order 2.
  [[nodiscard]] const Stencil<double>& compact_conductances() const { return *compact_; }
  [[nodiscard]] const LoadList& all_loads() const { return placed_.all(); }
  /// Their sum.
  [[nodiscard]] const LoadTerms& loads() const { return loads_; }
  /// Of all the further terms, before it is folded.
  [[nodiscard]] const TermHeat& term_heat() const { return term_heat_; }
  [[nodiscard]] TermInput term_input(const double* temperature) const
  {
    return {model_.unknowns(), model_.sensors(), all_loads(), instant(), temperature};
  }
  /// This rank's share of all sources, in W.
  [[nodiscard]] double source_power() const { return loads_.source_power + term_heat_.source; }

  /// A lumped node gets that of the nodes which are tied to it as well.
  Power net_inflow(Vec temperature, Vec result, const InflowForm& form = {});
  /// What the stencil and the loads give to one node of the grid, free or not.
  [[nodiscard]] double inflow_at(std::ptrdiff_t node, const Ghosted& temperature) const;
  /// The heat that all loads and further terms bring in at `temperature`, in W. update() must follow.
  double total_load(double time, Vec temperature);

private:
  const Model& model_;
  Ghosted ghosted_;
  std::vector<double> switches_, readings_;
  std::optional<double> time_, held_time_;
  double terms_time_ = 0;
  std::vector<double> held_values_;
  std::shared_ptr<const Stencil<double>> conductances_, compact_;
  PlacedLoads placed_;
  LoadTerms loads_;
  TermHeat term_heat_;
  std::shared_ptr<const Pins> pins_;
};

/// Collective. The temperatures of Held::nodes(); 0 at a tie.
std::vector<double> held_temperatures(const Model& model, const Instant& when);

}  // namespace calor
