// The tolerance of an adaptive step, tied to the temperature differences that the run has seen or its loads will make.
#pragma once

#include "analysis/transient/pulses.hpp"
#include "analysis/transient/stepper.hpp"

namespace calor {

/// Every function that is not const is collective, and works from the stepper's present state.
class StepTolerance {
public:
  StepTolerance(HeatEquation& equation, Stepper& stepper, const Named<double>& carried);

  /// Gives the TS its tolerances.
  void update();
  /// Takes account of the loads at those times.
  void expect(const std::vector<Pulses::Burst>& bursts);

  /// Those differences, in K.
  [[nodiscard]] double scale() const { return std::max(seen_.high - seen_.low, expected_); }
  /// Whether all has been at one temperature so far.
  [[nodiscard]] bool is_uniform() const { return seen_.low == seen_.high; }
  void add_carried(Named<double>& values) const;

private:
  HeatEquation& equation_;
  Stepper& stepper_;
  Interval seen_;    ///< the temperatures so far
  double expected_;  ///< a low estimate of the change that the loads will make
};

}  // namespace calor
