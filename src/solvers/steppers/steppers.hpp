// -ts_type ftcs and -ts_type rkl2.
#pragma once

#include "operator/balance.hpp"
#include "petsc/ts.hpp"

namespace calor {

/// What the two need to know of the equation. Its functions are collective.
class ExplicitSystem {
public:
  virtual ~ExplicitSystem() = default;
  [[nodiscard]] virtual Handle<Vec> create_state() const = 0;
  /// Returns the heat that comes in at that state, as does the next.
  virtual Power rate(double time, Vec state, Vec result) = 0;
  /// next = state + step * rate, in one pass over memory where it can be.
  virtual Power euler_step(double time, double step, Vec state, Vec next) = 0;
  /// A step at which forward Euler is stable, near the state that was evaluated last.
  virtual double stable_step() = 0;
  /// Sets the held nodes, which the rate leaves alone.
  virtual void hold(double time, Vec state) = 0;
};

/// Both write to `mean`, in each step, the mean power that they have taken in. Their arguments must outlive them.
std::shared_ptr<OneStepMethod> make_ftcs(ExplicitSystem& system, Power& mean);
std::shared_ptr<OneStepMethod> make_rkl2(ExplicitSystem& system, Power& mean);

}  // namespace calor
