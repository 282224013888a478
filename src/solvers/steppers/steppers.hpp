// -ts_type ftcs and -ts_type rkl2.
#pragma once

#include <petscts.h>

#include "petsc/handle.hpp"

namespace calor {

inline constexpr const char* ftcs_name = "ftcs";
inline constexpr const char* rkl2_name = "rkl2";

/// What the two need to know of the equation, beyond TS's right-hand side. Its functions are collective.
class ExplicitSystem {
public:
  virtual ~ExplicitSystem() = default;
  [[nodiscard]] virtual Handle<Vec> create_state() const = 0;
  /// next = state + step * rate, in one pass over memory where it can be.
  virtual void euler_step(double time, double step, Vec state, Vec next) = 0;
  /// A step at which forward Euler is stable, near the state that was evaluated last.
  virtual double stable_step() = 0;
  /// Sets the held nodes, which the rate leaves alone.
  virtual void hold(double time, Vec state) = 0;

  /// It must outlive the TS's steps.
  void serve(TS ts);
};

void install_ftcs(TS ts);

/// The second-order Runge-Kutta-Legendre method of Meyer, Balsara and Aslam (J. Comput. Phys. 257, 2014). Its s stages
/// are stable for (s^2 + s - 2) / 4 times the forward Euler step.
void install_rkl2(TS ts);

}  // namespace calor
