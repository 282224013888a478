// The sensitivities of a transient run: its tangent equations, carried over each step that it accepts.
#pragma once

#include <deque>
#include <map>

#include "analysis/sensitivity/tangent_step.hpp"

namespace calor {

/// Every function that is not const is collective.
class Tangents {
public:
  Tangents(const Balance& run, const State& first);

  /// To the state after the next step.
  void advance(const State& state);
  /// At the latest state.
  Derivatives derivatives(const std::vector<Key>& keys);
  /// The same where -stop_when has ended the run, at a time that moves with the parameters.
  Derivatives derivatives_at_stop(const std::vector<Key>& keys);

private:
  /// Those with narrow sides that still have a derivative.
  [[nodiscard]] std::vector<Tangent*> living();
  void start_twins(std::size_t parameter);
  void give_up_twins(const std::string& reason);
  /// Warns that from now on there are none.
  void give_up(const std::string& reason);
  [[nodiscard]] double time_before_end(const Tangent& tangent) const;
  using Conditions = std::function<std::vector<Expression>(const Problem&)>;
  /// The derivative of the time at which one of some conditions has just come true. Gives up where there is none.
  double delay_of(const Conditions& conditions, Tangent& tangent);
  /// Gives the tangents the impulse of the switches' flip to `states`.
  void flip(const std::vector<double>& states);
  /// Of all the balances that it owns.
  void set_switches(const std::vector<double>& states);
  void apply_breaks(Tangent& tangent, const Interval& step);
  void cross(const Interval& step, Vec end);
  /// Over the tolerance, of the step that has just been tried.
  double largest_error(double length);

  const Balance& run_;
  const Model& model_;
  double start_, time_;
  TangentStepper stepper_;
  std::deque<Tangent> tangents_;
  /// For each parameter with wide sides, their own solutions on the same steps.
  std::map<std::size_t, std::array<std::unique_ptr<TangentStepper>, 2>> twins_;

  Interval seen_{}, latest_step_;
  double length_ = HUGE_VAL;  ///< the longest step that the error allows
  bool controls_error_ = false, has_flipped_ = false;
};

}  // namespace calor
