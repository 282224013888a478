// The heat balance as TS sees it:  d(state)/dt = rate(t, state).
//
// The state holds each node's level (see storage.hpp), and on each rank two tallies: the heat that the sources and the
// boundaries have given. The stepper integrates those with the nodes' own weights, so the energy balance of a run shows
// what the solvers lose, and not the error of some other quadrature.
#pragma once

#include "analysis/transient/stability.hpp"
#include "operator/storage.hpp"
#include "solvers/steppers/steppers.hpp"

namespace calor {

/// Every function is collective.
class HeatEquation : public ExplicitSystem {
public:
  enum Tally { source_tally, boundary_tally, tally_count };

  /// `start` is the temperature before the held nodes take their values.
  HeatEquation(Balance& balance, Handle<Vec> start);

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Balance& balance() const { return balance_; }
  [[nodiscard]] const Storage& storage() const { return *storage_; }
  [[nodiscard]] bool is_linear() const { return model_.is_linear() && storage_->is_linear(); }
  /// 1 over the reference capacity at the free nodes, and 0 elsewhere.
  [[nodiscard]] const RowTable<double>& inverse_capacity() const { return inverse_capacity_; }
  /// A tally holds this times its heat in J. It is so small that no norm of the state sees it.
  [[nodiscard]] double tally_unit() const { return tally_unit_; }
  [[nodiscard]] double total_capacity() const { return total_capacity_; }

  /// Formulas see only times within `window`, so that a step which ends at a jump does not sample its other side.
  /// Returns the window before.
  Interval confine(const Interval& window) { return std::exchange(window_, window); }
  [[nodiscard]] double confined(double time) const { return std::clamp(time, window_.low, window_.high); }

  [[nodiscard]] Handle<Vec> first_state(double time);
  /// The temperature of a state, until the next call of any function. It brings the model up to date.
  Vec temperature(double time, Vec state);
  [[nodiscard]] Vec latest_temperature() const { return temperature_; }
  void rate(double time, Vec state, Vec result);
  /// Near the state that was evaluated last.
  Stiffness stiffness();
  [[nodiscard]] bool stiffness_changes() const { return model_.jacobian_changes() || !storage_->is_linear(); }

  struct Heat {
    double source, boundary, stored;
    double moved;  ///< the sum of the sizes of what each node has stored, or the most that all have stored so far
  };
  /// In J since the start, at the latest temperature(), which must be that of `state`.
  [[nodiscard]] Heat heat(Vec state) const;
  /// Takes note of the state after a step. Returns whether all its temperatures were finite.
  [[nodiscard]] bool end_step(Vec state);

  [[nodiscard]] Handle<Vec> create_state() const override { return model_.grid().create_vector(tally_count); }
  void euler_step(double time, double step, Vec state, Vec next) override;
  double stable_step() override { return 2 / stiffness().fastest_rate; }
  void hold(double time, Vec state) override { balance_.hold(confined(time), state); }

private:
  const Model& model_;
  Balance& balance_;
  Handle<Vec> start_, temperature_;
  std::ptrdiff_t nodes_;
  std::optional<Storage> storage_;
  RowTable<double> inverse_capacity_;
  double total_capacity_ = 0, tally_unit_ = 0, most_stored_ = 0;
  Interval window_{-HUGE_VAL, HUGE_VAL};
  std::optional<Stiffness> stiffness_;
};

}  // namespace calor
