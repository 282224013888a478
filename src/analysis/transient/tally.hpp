// The heat that sources and boundaries give under one of PETSc's methods.
//
// It must be summed with the weights that the method gives to its stages, or the energy balance of a run would show the
// error of some other quadrature, and not what the solvers lose. So the power at each stage is noted, and a serial copy
// of the method then takes the same step of  d(heat)/dt = power.
#pragma once

#include "operator/balance.hpp"
#include "petsc/ts.hpp"

namespace calor {

/// Of this rank's nodes. Nothing here is collective.
class Tally {
public:
  Tally(TS ts, bool is_explicit);
  Tally(const Tally&) = delete;
  Tally& operator=(const Tally&) = delete;

  /// Call it before each TSStep().
  void begin_step();
  /// At the present stage. A later evaluation in an implicit stage replaces an earlier one.
  void note(const Power& power);
  /// The change that goes with a linear solve which no evaluation follows.
  void correct(const Power& change);
  /// Call it whenever the TS is restarted.
  void restart() { check(TSRestartStep(copy_)); }
  /// Of the last TSStep(), which began at `time`, in J.
  Power heat_of_step(double time);

private:
  void drop_rejected_stages();

  TS ts_;
  bool is_explicit_;
  std::vector<Power> stages_;  ///< of an implicit method, the first is what it evaluates before its first stage
  PetscInt rejections_ = 0;
  double step_ = 0, shift_ = 0;
  std::size_t replayed_ = 0;
  Handle<Vec> heat_;
  Handle<TS> copy_;
};

}  // namespace calor
