#include "analysis/transient/stepper.hpp"

#include <cmath>

#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// No limits in effect: at its least step the controller would accept any error.
constexpr double least_ts_step = 1e-300, greatest_ts_step = 1e300;
/// The error leaps whenever a front reaches a node, so a bold step is mostly rejected.
constexpr double front_safety = 0.7, front_safety_after_rejection = 0.5, front_least_factor = 0.1,
                 front_most_factor = 2;
/// In K; PETSc's default stands until StepTolerance or -ts_atol replaces it.
constexpr double first_tolerance = 1e-4;
/// An adaptive step may have to shrink by many powers of ten at a jump, while a fixed one should fail soon.
constexpr int most_adaptive_rejections = 40, most_fixed_rejections = 10;

}  // namespace

Stepper::Stepper(HeatEquation& equation, Vec state, const Clock& start) : equation_(equation), state_(state)
{
  const Problem& problem = equation.model().problem();
  if (problem.stop_when || !problem.switches.empty()) earlier_state_ = equation.create_state();
  check(TSCreate(equation.model().grid().comm(), ts_.out()));
  if (equation.model().unknowns().is_plain()) check(TSSetDM(ts_, equation.model().grid().clone_dmda()));
  check(TSSetSolution(ts_, state));
  method_ = make_time_method(equation, ts_);
  set_defaults();
  // A hot spot must not hide among many quiet nodes.
  set_from_options(ts_, equation.plan().has_fronts ? NORM_2 : NORM_INFINITY);
  check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));  // StepControl lands on the end
  check(TSSetTime(ts_, start.time));
  check(TSSetStepNumber(ts_, PetscInt(start.steps)));
  method_->set_up();
  method_->restart();
}

void Stepper::set_defaults()
{
  const TimePlan& plan = equation_.plan();
  TSAdapt adapt = controller_of(ts_);
  check(
      TSAdaptSetType(adapt, plan.is_adaptive() && !method_->traits().controls_own_error ? TSADAPTBASIC : TSADAPTNONE));
  check(TSAdaptSetStepLimits(adapt, least_ts_step, greatest_ts_step));
  if (plan.has_fronts || plan.jump_width > 0) {
    check(TSAdaptSetSafety(adapt, front_safety, front_safety_after_rejection));
    check(TSAdaptSetClip(adapt, front_least_factor, front_most_factor));
  }
  check(TSSetTolerances(ts_, first_tolerance, nullptr, state_rounding, nullptr));
  check(TSSetMaxStepRejections(ts_, plan.is_adaptive() ? most_adaptive_rejections : most_fixed_rejections));
  check(TSSetMaxSNESFailures(ts_, equation_.is_linear() ? 1 : std::numeric_limits<int>::max()));
  check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
}

std::int64_t Stepper::steps() const
{
  PetscInt count = 0;
  check(TSGetStepNumber(ts_, &count));
  return count;
}

bool Stepper::step_to(double end, double length)
{
  began_ = time();
  if (earlier_state_) check(VecCopy(state_, earlier_state_));
  return take_step(end, length);
}

bool Stepper::step_again(double end)
{
  assert(earlier_state_ && end > began_);
  check(VecCopy(earlier_state_, state_));
  check(TSSetTime(ts_, began_));
  check(TSSetStepNumber(ts_, PetscInt(steps() - 1)));
  method_->restart();
  return take_step(end, end - began_);
}

bool Stepper::take_step(double end, double length)
{
  check(TSSetTimeStep(ts_, length));
  if (equation_.begin_step(length)) method_->restart();
  method_->step();
  TSConvergedReason reason{};
  check(TSGetConvergedReason(ts_, &reason));
  if (reason < 0) {
    const std::string linear = method_->linear() ? method_->linear()->failure() : "every step was rejected";
    fail(linear.empty() ? text(TSConvergedReasons[reason], ", even with a shorter step") : linear);
  }
  const bool is_whole = time() == began_ + length;
  length_ = is_whole ? length : time() - began_;
  if (is_whole) check(TSSetTime(ts_, end));
  return is_whole;
}

void Stepper::accept()
{
  const Power heat = method_->heat_of_step(began_, length_);
  heat_ = {heat_.source + heat.source, heat_.boundary + heat.boundary};
  const double total = all_sum(equation_.model().grid().comm(), heat_.source + heat_.boundary);
  if (!std::isfinite(total)) fail("the temperature is no longer finite");
  most_heat_ = std::max(most_heat_, std::abs(total));
  range_error_ = method_->take_range_error();
}

void Stepper::fail(const std::string& reason)
{
  if (const std::string latest = method_->take_range_error(); !latest.empty()) throw bad_input(latest);
  throw range_error_.empty() ? not_converged(reason) : bad_input(range_error_);
}

Power Stepper::heat() const
{
  std::array sums{heat_.source, heat_.boundary};
  all_reduce<double>(equation_.model().grid().comm(), sums, MPI_SUM);
  return {sums[0], sums[1]};
}

}  // namespace calor
