// The length of each step: what TS's own controller leaves open.
//
// It lands on output times, on the end, and on the jumps and kinks of the loads. It keeps an explicit step stable, and
// any step short enough to see a pulse.
#pragma once

#include "analysis/transient/schedule.hpp"
#include "analysis/transient/step_tolerance.hpp"

namespace calor {

/// Every function that is not const is collective.
class StepControl {
public:
  /// Refuses an unstable step.
  StepControl(HeatEquation& equation, Stepper& stepper, const Named<double>& carried);

  /// Chooses the next step, and shows it to the TS.
  void plan_step();
  /// Takes it. Stepper::step_again() may follow.
  void take_step();
  /// After Stepper::accept(). Throws if the run cannot go on.
  void end_step();
  /// A switch has changed the loads at the present instant.
  void pass_flip();
  /// Warns of loads whose heat may be wrong.
  void end_run() const;

  [[nodiscard]] Progress progress() const;
  /// The temperature differences of the run so far, in K.
  [[nodiscard]] double scale() const { return tolerance_.scale(); }
  /// What a restart needs to take the same steps.
  [[nodiscard]] Named<double> carried() const;

private:
  [[nodiscard]] double time() const { return stepper_.time(); }
  [[nodiscard]] const double* switches() const { return equation_.balance().switches().data(); }
  [[nodiscard]] bool is_fixed() const { return plan_.pace == TimePlan::Pace::fixed; }
  [[nodiscard]] bool lands_on_breaks() const { return !is_fixed() || traits_.freezes_loads; }
  [[nodiscard]] bool has_tolerance() const
  {
    return plan_.is_adaptive() || traits_.controls_own_error || has_conditions_;
  }
  [[nodiscard]] double horizon() const
  {
    return time() + (std::isinf(end_) ? duration_ : std::max(end_ - time(), 0.0));
  }
  [[nodiscard]] double nudge(double time) const;
  [[nodiscard]] double stable_step();
  [[nodiscard]] std::string instability(double step);
  [[nodiscard]] double stable_ahead(double step);
  [[nodiscard]] double first_step();
  void shrink_to_first_step();
  void enter_span();
  void pass_break(bool jumps);
  void warn_if_crawling();

  HeatEquation& equation_;
  Stepper& stepper_;
  TimeMethod& method_;
  TimeMethod::Traits traits_;
  const TimePlan& plan_;
  bool has_conditions_;
  double start_, end_, duration_;
  std::int64_t last_step_ = 0;
  double interval_;  ///< of the method's stability
  std::vector<TimedFormula> timed_;
  Schedule loads_, conditions_;
  Pulses pulses_;
  StepTolerance tolerance_;

  double step_ = 0;     ///< the next one, before it is cut short
  double longest_ = 0;  ///< the controller's own limit
  double began_ = 0, length_ = 0, target_ = 0, proposed_ = 0;
  bool is_whole_ = true;
  double next_break_ = HUGE_VAL, next_condition_ = HUGE_VAL, last_jump_;
  double owed_ = -HUGE_VAL;  ///< the end of a fixed step that a switch or a jump has cut in two
  double mark_;              ///< the time at which the pace was last judged
  int steps_since_mark_ = 0;
  bool warned_ = false;
};

}  // namespace calor
