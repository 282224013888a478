// The TS, with the method that the plan names: single steps, and the heat that they take in.
#pragma once

#include "analysis/result.hpp"
#include "analysis/transient/time_method.hpp"

namespace calor {

/// Every function that is not const is collective.
class Stepper {
public:
  /// `state` must outlive it.
  Stepper(HeatEquation& equation, Vec state, const Clock& start);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;

  [[nodiscard]] TS ts() const { return ts_; }
  [[nodiscard]] TimeMethod& method() const { return *method_; }
  [[nodiscard]] double time() const { return time_of(ts_); }
  [[nodiscard]] std::int64_t steps() const;
  /// Of the present state.
  Vec temperature() { return equation_.temperature(time(), state_); }

  Vec leading_temperature() { return equation_.leading_temperature(time(), state_); }

  /// Tries a step up to `end`, of a `length` that is that to rounding; the method's own control may shorten it. Returns
  /// whether it got there. Throws if no step works.
  bool step_to(double end, double length);
  /// Takes the last step again, to another end. Only a case with conditions keeps what that needs.
  bool step_again(double end);
  /// Makes the last step final.
  void accept();
  /// Throws for a run that cannot go on: as bad input if a formula has had no value in the last step.
  [[noreturn]] void fail(const std::string& reason);

  /// Collective. What the sources and the boundaries have given to the free nodes, in J.
  [[nodiscard]] Power heat() const;
  /// The largest size that the sum of the two has had.
  [[nodiscard]] double most_heat() const { return most_heat_; }

private:
  void set_defaults();
  bool take_step(double end, double length);

  HeatEquation& equation_;
  Vec state_;
  Handle<Vec> earlier_state_;
  double began_ = 0, length_ = 0;
  Power heat_;
  double most_heat_ = 0;
  std::string range_error_;  ///< of the last accepted step
  std::unique_ptr<TimeMethod> method_;
  Handle<TS> ts_;
};

}  // namespace calor
