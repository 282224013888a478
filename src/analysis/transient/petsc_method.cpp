// PETSc's own types of TS, explicit and implicit.
#include "analysis/transient/stability.hpp"
#include "analysis/transient/stage_solver.hpp"
#include "analysis/transient/time_method.hpp"

namespace calor {
namespace {

class PetscMethod : public TimeMethod {
public:
  PetscMethod(HeatEquation& equation, TS ts) : TimeMethod(equation, ts)
  {
    check(TSSetType(ts, equation.plan().type.c_str()));
    if (!equation.plan().is_explicit()) stages_.emplace(equation, ts, tally_);
    else
      set_rate(ts,
               [this](double time, Vec state, Vec rate) { tally_.value().note(equation_.rate(time, state, rate)); });
  }

  void set_up() override { tally_.emplace(ts_, !stages_); }

  void step() override
  {
    tally_.value().begin_step();
    TimeMethod::step();
  }

  Power heat_of_step(double began, double /*length*/) override { return tally_.value().heat_of_step(began); }

  void restart() override
  {
    TimeMethod::restart();
    tally_.value().restart();
  }

  std::string take_range_error() override { return stages_ ? stages_->take_range_error() : ""; }

  [[nodiscard]] const LinearSolver* linear() const override { return stages_ ? &stages_->linear() : nullptr; }

  [[nodiscard]] std::optional<std::int64_t> newton_iterations() const override
  {
    return stages_ && !equation_.is_linear() ? std::optional(stages_->newton_iterations()) : std::nullopt;
  }

  [[nodiscard]] Traits traits() const override
  {
    // These cannot estimate the error of their first step.
    const bool starts_blind = is_one_of(equation_.plan().type, {TSBEULER, TSCN, TSTHETA});
    return {.at_break = starts_blind ? Traits::AtBreak::shrinks_if_jump : Traits::AtBreak::goes_on};
  }

  [[nodiscard]] double stability_interval() const override { return calor::stability_interval(ts_); }

private:
  std::optional<Tally> tally_;  ///< it copies the method, which the options must have settled
  std::optional<StageSolver> stages_;
};

}  // namespace

std::unique_ptr<TimeMethod> make_petsc_method(HeatEquation& equation, TS ts)
{
  return std::make_unique<PetscMethod>(equation, ts);
}

}  // namespace calor
