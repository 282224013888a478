// The heat balance as TS sees it:  d(state)/dt = rate(t, state).
//
// The state holds each unknown's temperature or, where the capacity depends on T, its enthalpy scaled to read like one
// (see storage.hpp). An unknown that stores no heat is solved for whenever a temperature is, and its entry is idle. So
// every method sees an ordinary differential equation.
//
// For an explicit method, a further unknown that is faster than the step takes a backward Euler step within each
// evaluation of the rate, as May and Berger do for small cut cells (J. Sci. Comput. 71, 2017). That keeps its heat, and
// slows it to the pace of the step; a step that resolves it leaves it as it is.
#pragma once

#include "operator/kernels/operator.hpp"
#include "operator/stiffness.hpp"
#include "operator/storage.hpp"

namespace calor {

/// Every function is collective.
class HeatEquation {
public:
  /// `start` is the temperature before the held nodes take their values.
  HeatEquation(Balance& balance, Handle<Vec> start);

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const TimePlan& plan() const { return model_.problem().plan.time; }
  [[nodiscard]] Balance& balance() const { return balance_; }
  [[nodiscard]] const Storage& storage() const { return *storage_; }
  [[nodiscard]] bool is_linear() const { return model_.traits().is_linear && storage_->is_linear(); }
  /// 1 at the free unknowns that store heat, and 0 elsewhere.
  [[nodiscard]] const StateTable& stepped_mask() const { return stepped_; }
  /// The same over the reference capacity.
  [[nodiscard]] const StateTable& inverse_capacity() const { return inverse_capacity_; }
  [[nodiscard]] double total_capacity() const { return total_capacity_; }

  /// Formulas see only times within `window`, so that a step which ends at a jump does not sample its other side.
  /// Returns the window before.
  Interval confine(const Interval& window) { return std::exchange(window_, window); }
  [[nodiscard]] const Interval& window() const { return window_; }
  [[nodiscard]] double confined(double time) const { return std::clamp(time, window_.low, window_.high); }

  [[nodiscard]] Handle<Vec> first_state(double time);
  /// The temperature of a state, until the next call of any function. It brings the balance up to date.
  /// It goes into `result` if there is one, which comes in as a guess.
  Vec temperature(double time, Vec state, Vec result = nullptr);
  /// Sets the entries of a temperature that are not stepped, and brings the balance up to date. Returns `temperature`.
  Vec update(double time, Vec temperature);
  [[nodiscard]] Vec latest_temperature() const { return latest_; }
  /// Call it before each step of that length. Returns whether the rate has become another function.
  bool begin_step(double length);
  /// Whether that has slowed some unknown.
  [[nodiscard]] bool lags() const { return step_settler_.has_value(); }
  /// As temperature(), but with such unknowns where their heat flows are those of the rate.
  Vec leading_temperature(double time, Vec state);

  /// Near the state that was evaluated last.
  Stiffness stiffness();
  [[nodiscard]] bool stiffness_changes() const { return !model_.traits().is_constant || !storage_->is_linear(); }

  /// In J since the start.
  struct Stored {
    double total = 0;
    double held = 0;   ///< the part that holders give directly, to their nodes and those beside them
    double gross = 0;  ///< the sum of the sizes of the nodes' parts
  };
  [[nodiscard]] Stored stored(Vec temperature) const;

  [[nodiscard]] Handle<Vec> create_state() const { return model_.create_state(); }
  /// Returns the heat that comes in at that state, as does the next.
  Power rate(double time, Vec state, Vec result);
  /// next = state + step * rate, in one pass over memory where it can be.
  Power euler_step(double time, double step, Vec state, Vec next);
  /// A step at which forward Euler is stable, near the state that was evaluated last.
  double stable_step();
  /// Sets the held nodes, which the rate leaves alone.
  void hold(double time, Vec state) { balance_.hold(confined(time), state); }

  /// Makes `system` shift C + K, at the latest temperature. Returns false if only the shift had to change.
  bool linearise(Operator& system, double shift);
  /// C = dH/dT, where linearise() or find_capacity() has found it last.
  [[nodiscard]] const StateTable& capacity() const { return capacity_; }
  void find_capacity(Vec temperature);

  // These fill vectors like a state, for a method that works with H itself.
  void copy_start(Vec temperature) const { check(VecCopy(start_, temperature)); }
  void copy_capacity(Vec result) const { capacity_.copy_to(result); }
  void copy_stepped_mask(Vec result) const { stepped_.copy_to(result); }
  /// H(T) - H(start), in J.
  void find_heat(Vec temperature, Vec heat) const;
  /// The stepped entries of the state that holds that heat.
  void find_state(Vec heat, Vec state) const;

private:
  void set_scaled_capacity(StateTable scaled);
  /// For the unknowns that store no heat, and those with a shorter time constant than `pace`.
  Sinks sinks_for(double pace);
  void invert_state(Vec state, Vec result);
  Vec complete(double time, std::optional<Settler>& settler);

  const Model& model_;
  Balance& balance_;
  Handle<Vec> start_;
  Handle<Vec> temperature_;  ///< null where the state itself serves
  Vec latest_ = nullptr;
  std::optional<Storage> storage_;
  StateTable scaled_capacity_;  ///< the reference, with mass scaling beside a held surface for an explicit method
  StateTable stepped_, inverse_capacity_, capacity_;
  std::optional<Settler> settler_, step_settler_;  ///< if any rank has unknowns without heat; or slowed ones
  double longest_lag_ = 0;                         ///< 0 unless there are further unknowns and the method is explicit
  std::optional<std::vector<double>> further_conductances_;
  Sinks step_sinks_;
  double total_capacity_ = 0;
  Interval window_{-HUGE_VAL, HUGE_VAL};
  std::optional<Stiffness> stiffness_;
};

}  // namespace calor
