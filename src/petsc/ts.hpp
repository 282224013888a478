// TS from C++: the equation's callbacks, new methods, and what differs between versions of PETSc. A callback lives as
// long as its TS, and may throw. Every function that takes a TS is collective on it, but for the questions.
#pragma once

#include <petscts.h>

#include <memory>

#include "petsc/callbacks.hpp"

namespace calor {

using RateFunction = std::function<void(double time, Vec state, Vec rate)>;

/// du/dt = rate(t, u), for an explicit method.
void set_rate(TS ts, RateFunction rate);

/// What an implicit method needs to solve its stages.
struct StageSystem {
  RateFunction rate;
  std::function<void(double shift)> linearise;  ///< about the state that was evaluated last
  VectorMap multiply, solve;                    ///< with the shift less the rate's derivative
};
/// The TS must have its type and its solution. Returns the KSP of its SNES, whose preconditioner is `system.solve`.
KSP set_stage_system(TS ts, StageSystem system);

/// `before` runs ahead of each stage of an implicit method.
void set_stage_hook(TS ts, std::function<void()> before);
/// A stage that fails the test has its step taken again, shorter.
void set_stage_test(TS ts, std::function<bool()> is_sound);

/// A method that needs nothing from earlier steps.
class OneStepMethod {
public:
  virtual ~OneStepMethod() = default;
  /// Replaces `state` with that at `time + step`.
  virtual void advance(double time, double step, Vec state) = 0;
  /// The order, if the method can estimate its error and take back a step; otherwise 0.
  [[nodiscard]] virtual int adaptive_order() const { return 0; }
  /// After advance(): the new state less its estimated error.
  virtual void lower_order_state(Vec /*state*/, Vec /*result*/) {}
  virtual void take_back(Vec /*state*/) {}
};
/// Makes `method` the type of `ts`, under that name. It must outlive the last step.
void set_method(TS ts, const char* name, OneStepMethod& method);

/// A TS on one rank with the same method of PETSc's and a fixed step, which reads no options.
Handle<TS> serial_copy(TS ts, Vec state);

TSAdapt controller_of(TS ts);
/// TSSetFromOptions() for a TS without a prefix, with a default for -ts_adapt_wnormtype.
void set_from_options(TS ts, NormType error_norm);
bool has_monitors(TS ts);

}  // namespace calor
