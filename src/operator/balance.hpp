// The terms of a Model's heat balance at one time and temperature.
#pragma once

#include "operator/model.hpp"

namespace calor {

/// Heat into this rank's part of the solid, in W.
struct Power {
  double source = 0, boundary = 0;
};

/// result = keep T + factor weight gain. The weights are zero where a node is not free; none stands for one elsewhere.
struct GainForm {
  double keep = 0, factor = 1;
  const RowTable<double>* weights = nullptr;
};

/// Nodes that a steady solve keeps at given temperatures, though nothing holds them; see islands.hpp.
struct Pins {
  struct Run {
    std::ptrdiff_t first, count;
    double temperature;
  };
  std::vector<Run> runs;
  RowTable<double> free, free_with_halo;  ///< the model's masks, less the runs
  std::optional<RowTable<double>> heat;   ///< W for each node, beside the loads
};

/// Every function that is not const is collective.
class Balance {
public:
  /// It takes over the conductances of `earlier` if they are the same at all times and temperatures.
  explicit Balance(const Model& model, const Balance* earlier = nullptr);

  /// The same, before the first update.
  void take_over(const Balance& earlier);

  [[nodiscard]] const Model& model() const { return model_; }
  /// From now on these nodes are not free; null frees them again. update() must follow.
  void pin(std::shared_ptr<const Pins> pins);
  /// 1 at a free node, 0 at a held, pinned or void one.
  [[nodiscard]] const RowTable<double>& free_mask() const { return pins_ ? pins_->free : model_.free_mask(); }
  [[nodiscard]] const RowTable<double>& free_mask_with_halo() const
  {
    return pins_ ? pins_->free_with_halo : model_.free_mask_with_halo();
  }
  /// Writes the temperatures of the held nodes at `time`, and those of the pinned ones.
  void hold(double time, Vec temperature);
  /// Re-evaluates what depends on t or T, and nothing else. All that follows needs an update that has succeeded.
  void update(double time, Vec temperature);

  [[nodiscard]] double time() const { return time_.value(); }
  [[nodiscard]] const Stencil<double>& conductances() const { return *conductances_; }
  /// The same at order 2.
  [[nodiscard]] const Stencil<double>& compact_conductances() const { return *compact_; }
  [[nodiscard]] const LoadTerms& loads() const { return loads_; }
  Power gain(Vec temperature, Vec result, const GainForm& form = {});

private:
  const Model& model_;
  Ghosted ghosted_;
  std::optional<double> time_, held_time_;
  std::vector<double> held_values_;
  std::shared_ptr<const Stencil<double>> conductances_, compact_;
  LoadTerms loads_;
  std::shared_ptr<const Pins> pins_;
};

/// Collective. The temperatures of Held::nodes().
std::vector<double> held_temperatures(const Model& model, double time);

/// Collective. The heat that all loads bring in at `temperature`, in W.
double total_load(const Model& model, double time, Vec temperature);

}  // namespace calor
