// What a run needs of a time-stepping method. Each method is a type of TS, so that PETSc's options, controllers and
// monitors serve them all.
#pragma once

#include "analysis/linear/linear_solver.hpp"
#include "analysis/transient/heat_equation.hpp"
#include "petsc/ts.hpp"

namespace calor {

/// Unless the user says otherwise, an adaptive run shows what changes in time in at least this many steps.
inline constexpr double fewest_steps = 50;
/// With nothing else to go by, a step is the run over this, which gives a method of first order about three digits.
inline constexpr double cautious_steps = 1000;
/// A step may be this much longer than planned, so that rounding leaves no sliver after it.
inline constexpr double step_stretch = 1 + 1e-6;
/// The TS's relative tolerance covers only rounding, because the zero of the temperature scale is arbitrary.
inline constexpr double state_rounding = 1e-13;

/// Every function that is not const is collective. The defaults suit a method whose steps the TS's controller adapts.
class TimeMethod {
public:
  struct Traits {
    /// It takes the loads to be constant over a step. Even a fixed step must then end at a jump, and no step need be
    /// short in order to sample them.
    bool freezes_loads = false;
    /// It meets the tolerance at any length of step, relative to the change that it makes, and needs no controller.
    bool controls_own_error = false;
    /// What becomes of an adaptive step at a break in the loads.
    enum class AtBreak { goes_on, shrinks_if_jump, starts_again } at_break = AtBreak::goes_on;
  };
  /// The run as seen from its start, or from a break.
  struct Outlook {
    double duration;  ///< of the whole run
    double span;      ///< from now to the next break
    double scale;     ///< the temperature differences, in K
    bool has_conditions;
  };
  struct LastStep {
    double planned;   ///< before it was cut short
    double tried;     ///< after that
    bool is_whole;    ///< whether the controller left it so
    double proposed;  ///< by the controller, for the next
    double age;       ///< the time from the latest break to its end
  };

  TimeMethod(const TimeMethod&) = delete;
  TimeMethod& operator=(const TimeMethod&) = delete;
  virtual ~TimeMethod() = default;

  /// Call it once, when the TS has read its options.
  virtual void set_up() {}
  /// Takes the TS's next step. The TS then tells whether it has failed.
  virtual void step() { check(TSStep(ts_)); }
  /// What the last step has given to this rank's nodes, in J. Call it once for each step that is kept.
  virtual Power heat_of_step(double began, double length) = 0;
  /// The next step must not build on earlier ones.
  virtual void restart() { check(TSRestartStep(ts_)); }
  /// Why a formula had no value in a stage since the last call, if the method drew back from one.
  virtual std::string take_range_error() { return {}; }

  /// Null for an explicit method.
  [[nodiscard]] virtual const LinearSolver* linear() const { return nullptr; }
  [[nodiscard]] virtual std::optional<std::int64_t> newton_iterations() const { return {}; }

  [[nodiscard]] virtual Traits traits() const { return {}; }
  /// The largest step times decay rate at which it is stable.
  [[nodiscard]] virtual double stability_interval() const { return HUGE_VAL; }
  // Its say in the steps of an adaptive run.
  virtual double first_step(const Outlook& outlook);
  [[nodiscard]] virtual double next_step(const LastStep& last) const;
  virtual double longest_step() { return HUGE_VAL; }

protected:
  TimeMethod(HeatEquation& equation, TS ts) : equation_(equation), ts_(ts) {}
  /// At the present rate of the fastest node, but at most `limit`.
  double time_to_change(double kelvin, double limit);

  HeatEquation& equation_;
  TS ts_;
};

/// A method of calor's own, which sums the heat of a step as it takes it.
class OwnMethod : public TimeMethod, public OneStepMethod {
public:
  Power heat_of_step(double /*began*/, double length) final { return {length * mean_.source, length * mean_.boundary}; }

protected:
  using TimeMethod::TimeMethod;
  Power mean_;  ///< over the last step
};

/// Collective. Makes the plan's method the type of `ts`, which must have its solution. `equation` must outlive it.
std::unique_ptr<TimeMethod> make_time_method(HeatEquation& equation, TS ts);

// Those that it chooses from, beside Exponential.
std::unique_ptr<TimeMethod> make_ftcs(HeatEquation& equation, TS ts);
std::unique_ptr<TimeMethod> make_rkl2(HeatEquation& equation, TS ts);
std::unique_ptr<TimeMethod> make_petsc_method(HeatEquation& equation, TS ts);

}  // namespace calor
