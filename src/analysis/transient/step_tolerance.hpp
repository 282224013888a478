// The tolerance of an adaptive step, tied to the temperature differences that the run has seen or its loads will make.
#pragma once

#include "analysis/result.hpp"
#include "analysis/transient/heat_equation.hpp"

namespace calor {

/// Every function that is not const is collective, and works from the TS's present state.
class StepTolerance {
public:
  StepTolerance(HeatEquation& equation, TS ts, const Named<double>& carried);

  /// Gives the TS its absolute tolerance.
  void update();
  /// Takes account of the loads at `count` times between now and `end`.
  void sample_loads(double end, int count);
  /// The same for a span in which they are smooth.
  void sample_piece(double end);

  [[nodiscard]] bool has_sampled() const { return driven_ > 0; }
  /// Whether all has been at one temperature so far.
  [[nodiscard]] bool is_uniform() const { return seen_.low == seen_.high; }
  void add_carried(Named<double>& values) const;

private:
  HeatEquation& equation_;
  TS ts_;
  Interval seen_;        ///< the temperatures so far
  double driven_;        ///< a low estimate of the change that the loads will make
  double relative_ = 0;  ///< the tolerance over those differences; 0 if -ts_atol fixes it
};

}  // namespace calor
