// The length of each step: what TS's own controller leaves open.
//
// It lands on output times, on the end, and on each time at which a load changes piece. It keeps an explicit step
// stable.
#pragma once

#include "analysis/transient/step_tolerance.hpp"
#include "petsc/callbacks.hpp"

namespace calor {

/// Whether the options leave the step to an error estimate, where the method has one.
bool wants_adaptive_step();

/// Every function is collective.
class StepControl {
public:
  /// `ts` has its options, its state and its clock. Refuses an unstable step.
  StepControl(HeatEquation& equation, TS ts, const Named<double>& carried);

  void before_step();
  /// Returns why the run cannot go on, or nothing.
  std::string after_step();
  [[nodiscard]] Progress progress() const;
  [[nodiscard]] bool is_adaptive() const { return adaptive_; }
  /// What a restart needs to take the same steps.
  [[nodiscard]] Named<double> carried() const;

private:
  [[nodiscard]] double time() const { return time_of(ts_); }
  [[nodiscard]] double stable_step();
  [[nodiscard]] std::string instability(double step);
  [[nodiscard]] double stable_ahead(double step);
  [[nodiscard]] double first_step();
  void find_next_break();
  void undo_rounding();
  void warn_if_crawling();

  HeatEquation& equation_;
  TS ts_;
  bool adaptive_, fixed_, lands_on_end_;
  double start_, end_ = 0, duration_ = 0;
  std::int64_t last_step_ = 0;
  double interval_ = HUGE_VAL;     ///< of the method's stability
  std::vector<Expression> timed_;  ///< the formulas that depend on t

  double step_ = 0;     ///< the next one, before it is cut short to land
  double longest_ = 0;  ///< the controller's own limit
  double taken_ = 0, began_ = 0, target_ = 0, next_break_ = HUGE_VAL;
  StepTolerance tolerance_;
  double mark_;  ///< the time at which the pace was last judged
  int steps_since_mark_ = 0;
  bool warned_ = false;
};

}  // namespace calor
