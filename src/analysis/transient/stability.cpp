#include "analysis/transient/stability.hpp"

#include <cmath>
#include <set>

#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"
#include "petsc/options.hpp"
#include "solvers/steppers/steppers.hpp"

namespace calor {
namespace {

/// A serial TS with the same method and a fixed step.
Handle<TS> copy_method(TS ts)
{
  Handle<TS> copy;
  const std::string type = type_of(ts);
  check(TSCreate(PETSC_COMM_SELF, copy.out()));
  check(TSSetOptionsPrefix(copy, "stability_"));
  check(TSSetType(copy, type.c_str()));
  const char* variant = nullptr;
  if (type == TSRK) {
    check(TSRKGetType(ts, &variant));
    check(TSRKSetType(copy, variant));
  } else {
    PetscInt stages = 0;
    check(TSSSPGetType(ts, &variant));
    check(TSSSPGetNumStages(ts, &stages));
    check(TSSSPSetType(copy, variant));
    check(TSSSPSetNumStages(copy, stages));
  }
  TSAdapt adapt = nullptr;
  check(TSGetAdapt(copy, &adapt));
  check(TSAdaptSetType(adapt, TSADAPTNONE));
  check(TSSetMaxSteps(copy, 1));
  check(TSSetExactFinalTime(copy, TS_EXACTFINALTIME_STEPOVER));
  return copy;
}

}  // namespace

bool is_explicit(std::string_view ts_type) { return is_one_of(ts_type, {TSEULER, TSRK, TSSSP, ftcs_name, rkl2_name}); }

double stability_interval(TS ts)
{
  const std::string type = type_of(ts);
  if (double theta = 0; type == TSTHETA) {
    check(TSThetaGetTheta(ts, &theta));
    if (!(theta > 0)) throw bad_input("-ts_theta_theta must be above 0; for forward Euler, use -ts_type euler");
    if (theta < 0.5) return 2 / (1 - 2 * theta);
  }
  if (type == rkl2_name || !is_explicit(type)) return HUGE_VAL;
  if (type == TSEULER || type == ftcs_name) return 2;

  // One step of du/dt = -rate u, for a range of rates, shows where the method begins to amplify.
  constexpr PetscInt count = 20000;
  const auto rate_of = [](std::ptrdiff_t n) { return 0.5 * std::pow(1.0005, n); };
  const Handle<TS> probe = copy_method(ts);
  Handle<Vec> state;
  check(VecCreateSeq(PETSC_COMM_SELF, count, state.out()));
  check(VecSet(state, 1));
  set_explicit(probe, [&](double, Vec in, Vec out) {
    const ReadView u(in);
    const WriteView change(out);
    for (std::ptrdiff_t n = 0; n < count; ++n) change[n] = -rate_of(n) * u[n];
  });
  check(TSSetSolution(probe, state));
  check(TSSetTimeStep(probe, 1));
  check(TSStep(probe));
  const ReadView growth(state);
  return rate_of(std::ranges::find_if(growth, [](double factor) { return !(std::abs(factor) <= 1); }) - growth.begin() -
                 1);
}

}  // namespace calor
