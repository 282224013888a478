#include "analysis/transient/stability.hpp"

#include <cmath>

#include "petsc/ts.hpp"

namespace calor {
namespace {

/// These rates find the interval to 0.05%, from below forward Euler's to 10,000.
constexpr double lowest_trial_rate = 0.5, trial_rate_ratio = 1.0005;
constexpr PetscInt trial_rates = 20000;

}  // namespace

double stability_interval(TS ts)
{
  const std::string type = type_of(ts);
  if (double theta = 0; type == TSTHETA) {
    check(TSThetaGetTheta(ts, &theta));
    if (!(theta > 0)) throw bad_input("-ts_theta_theta must be above 0; for forward Euler, use -ts_type euler");
    if (theta < 0.5) return 2 / (1 - 2 * theta);
  }
  if (type == TSEULER) return 2;
  if (type != TSRK && type != TSSSP) return HUGE_VAL;

  // One step of du/dt = -rate u, for a range of rates, shows where the method begins to amplify.
  const auto rate_of = [](std::ptrdiff_t n) { return lowest_trial_rate * std::pow(trial_rate_ratio, n); };
  Handle<Vec> state;
  check(VecCreateSeq(PETSC_COMM_SELF, trial_rates, state.out()));
  check(VecSet(state, 1));
  const Handle<TS> probe = serial_copy(ts, state);
  set_rate(probe, [&](double, Vec in, Vec out) {
    const ReadView u(in);
    const WriteView change(out);
    for (std::ptrdiff_t n = 0; n < trial_rates; ++n) change[n] = -rate_of(n) * u[n];
  });
  check(TSSetTimeStep(probe, 1));
  check(TSStep(probe));
  const ReadView growth(state);
  return rate_of(std::ranges::find_if(growth, [](double factor) { return !(std::abs(factor) <= 1); }) - growth.begin() -
                 1);
}

}  // namespace calor
