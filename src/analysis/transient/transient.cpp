// A run in time, through TS.
#include <cmath>

#include "analysis/study.hpp"
#include "analysis/transient/stage_solver.hpp"
#include "analysis/transient/step_control.hpp"
#include "figures/fields.hpp"
#include "figures/heat_flows.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/internals.hpp"
#include "petsc/options.hpp"

namespace calor {
namespace {

class Transient : public Study {
public:
  using Study::Study;

  void set_up(const Restart* restart) override
  {
    if (restart && restart->clock) earlier_ = *restart->clock;
    else earlier_.time = real_option("-ts_init_time").value_or(0);
    Handle<Vec> start = grid().create_vector();
    if (restart) copy_restart(model().geometry(), restart->temperature, start);
    else if (problem().initial) evaluate_field(model().geometry(), *problem().initial, earlier_.time, start);
    equation_.emplace(balance(), std::move(start));
    state_ = equation_->first_state(earlier_.time);
    check_absolute_zero(state_, "a held or initial temperature");
    equation_->temperature(earlier_.time, state_);

    create_stepper();
    double end = 0;
    check(TSGetMaxTime(ts_, &end));
    if (end > 1e300 && !has_option("-ts_max_steps"))
      throw bad_input("a run needs a finite -ts_max_time, or -ts_max_steps");
    if (end < earlier_.time)
      throw bad_input("-ts_max_time ", end, " is before the start, at t = ", earlier_.time,
                      restart ? " in the -restart file" : "");
    control_.emplace(*equation_, ts_, earlier_.carried);
  }

  void solve(Observer& observer, Result& result) override
  {
    set_step_hooks(
        ts_, [&] { control_->before_step(); }, [&] { finish_step(observer, result); });
    observer.on_start(*this, control_->progress());
    try {
      check(TSSolve(ts_, state_));
    } catch (const Error& error) {
      if (!is_runaway(error)) throw;
      result.failure = error.what();
      is_sound_ = false;
    }

    TSConvergedReason reason{};
    check(TSGetConvergedReason(ts_, &reason));
    if (reason < 0 && result.failure.empty()) result.failure = rejection(reason);
    if (!result.failure.empty())
      result.failure = text("the run did not converge at t = ", time(), " s: ", result.failure);
    result.clock = clock();
    result.iterations = result.clock->iterations;
    result.method = text(type_of(ts_), control_->is_adaptive() ? ", adaptive" : ", fixed step",
                         stages_ ? ", around " + stages_->linear().method() : "");
    if (stages_ && !equation_->is_linear()) result.newton_iterations = stages_->newton_iterations();
  }

  [[nodiscard]] Clock clock() const override
  {
    Clock now{time(), steps(), earlier_.iterations + (stages_ ? stages_->linear().iterations() : 0),
              control_->carried()};
    // The balance costs a pass over the field, and only a checkpoint needs it.
    if (is_stored() && is_sound_) {
      const HeatEquation::Heat so_far = heat();
      now.carried.insert(now.carried.end(), {{"source_energy", so_far.source},
                                             {"boundary_energy", so_far.boundary},
                                             {"stored_energy", so_far.stored},
                                             {"moved_energy", so_far.moved}});
    }
    return now;
  }

  [[nodiscard]] Readings readings() const override
  {
    const HeatEquation::Heat so_far = heat();
    const HeatFlows flows = measure_heat_flows(balance(), field(), equation_->confined(time()), &equation_->storage());
    // Heat that has only passed through counts, and so does the rounding of what a body holds.
    const Interval range = range_of(model().geometry(), field());
    const double largest = std::max({std::abs(so_far.source), std::abs(so_far.boundary), so_far.moved,
                                     1e-6 * flows.largest * (time() - earlier_.time),
                                     1e-8 * equation_->total_capacity() * std::max(-range.low, range.high)});
    const double missing = std::abs(so_far.source + so_far.boundary - so_far.stored);
    return {probes().read(field()), flows.each, {so_far.source, so_far.stored, missing == 0 ? 0 : missing / largest}};
  }

protected:
  [[nodiscard]] Vec field() const override
  {
    if (!field_) field_ = equation_->temperature(time(), state_);
    return field_;
  }

  [[nodiscard]] double time() const override { return time_of(ts_); }

private:
  [[nodiscard]] std::int64_t steps() const
  {
    PetscInt count = 0;
    check(TSGetStepNumber(ts_, &count));
    return count;
  }

  [[nodiscard]] bool is_stored() const
  {
    return !problem().output.checkpoint.empty() || !problem().output.output.empty();
  }

  /// Since the first start. The held nodes' jump from the initial temperature belongs to the first step.
  [[nodiscard]] HeatEquation::Heat heat() const
  {
    (void)field();
    const HeatEquation::Heat own = steps() > 0 ? equation_->heat(state_) : HeatEquation::Heat{};
    const auto carried = [&](const char* name) { return find_named(earlier_.carried, name).value_or(0); };
    return {own.source + carried("source_energy"), own.boundary + carried("boundary_energy"),
            own.stored + carried("stored_energy"), own.moved + carried("moved_energy")};
  }

  void create_stepper()
  {
    const std::string type = string_option("-ts_type").value_or(TSARKIMEX);
    check(TSCreate(grid().comm(), ts_.out()));
    check(TSSetType(ts_, type.c_str()));
    if (!is_explicit(type) && !is_one_of(type, {TSBEULER, TSCN, TSTHETA, TSBDF, TSARKIMEX, TSROSW, TSALPHA, "dirk"}))
      throw bad_input(
          "-ts_type ", type,
          " does not suit calor: use euler, rk, ssp, ftcs, rkl2, beuler, cn, theta, alpha, bdf, arkimex or rosw");
    const bool has_estimate =
        !is_one_of(type, {TSEULER, TSSSP, ftcs_name}) &&
        !(type == TSRK && is_one_of(string_option("-ts_rk_type").value_or(""), {TSRK1FE, "2b", TSRK3, TSRK4}));
    if (!has_estimate && string_option("-ts_adapt_type").value_or(TSADAPTNONE) != TSADAPTNONE)
      throw bad_input("-ts_type ", type, " has no error estimate, so it cannot be combined with -ts_adapt_type");
    const bool adaptive = has_estimate && wants_adaptive_step();

    if (type == TSROSW && !adaptive && has_latent_heat(model().problem()))
      throw bad_input(
          "-ts_type rosw with a fixed step cannot be combined with latent heat, whose kinks make it unstable: leave "
          "out -ts_dt, or use bdf or arkimex");

    check(TSSetSolution(ts_, state_));
    equation_->serve(ts_);
    if (is_explicit(type))
      set_explicit(ts_, [this](double time, Vec state, Vec rate) { equation_->rate(time, state, rate); });
    else stages_.emplace(*equation_, ts_, adaptive);
    set_defaults(adaptive);
    check(TSSetFromOptions(ts_));
    check(TSSetTime(ts_, earlier_.time));
    check(TSSetStepNumber(ts_, PetscInt(earlier_.steps)));
  }

  void set_defaults(bool adaptive)
  {
    TSAdapt adapt = nullptr;
    check(TSGetAdapt(ts_, &adapt));
    check(TSAdaptSetType(adapt, adaptive ? TSADAPTBASIC : TSADAPTNONE));
    check(TSAdaptSetStepLimits(adapt, 1e-300, 1e300));  // at its least step the controller would accept any error
    // A hot spot must not hide among many quiet nodes. A melting front has a kink at one node or another at all times.
    use_error_norm(adapt, has_latent_heat(model().problem()) ? NORM_2 : NORM_INFINITY);
    check(TSSetTolerances(ts_, 1e-4, nullptr, 1e-13, nullptr));
    check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));  // StepControl lands on the end
    check(TSSetMaxStepRejections(ts_, adaptive ? 40 : 10));
    check(TSSetMaxSNESFailures(ts_, equation_->is_linear() ? 1 : std::numeric_limits<int>::max()));
    check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
  }

  void finish_step(Observer& observer, Result& result)
  {
    field_ = nullptr;
    TSConvergedReason reason{};
    check(TSGetConvergedReason(ts_, &reason));
    if (reason < 0) return;
    result.failure = control_->after_step();
    const std::string range_error = stages_ ? stages_->take_range_error() : "";
    if (!result.failure.empty() && !range_error.empty()) throw bad_input(range_error);
    is_sound_ = result.failure.empty();
    const Progress progress = control_->progress();
    result.interrupted = is_sound_ && !observer.on_step(*this, progress) && !progress.last;
    if (!reason && progress.last) reason = TS_CONVERGED_TIME;
    check(TSSetConvergedReason(ts_, !is_sound_           ? TS_DIVERGED_STEP_REJECTED
                                    : result.interrupted ? TS_CONVERGED_USER
                                                         : reason));
  }

  /// An explicit step has no solver to fail, so a temperature that runs away first overflows a formula.
  [[nodiscard]] bool is_runaway(const Error& error) const
  {
    return !stages_ && !equation_->is_linear() && error.kind() == ErrorKind::overflow;
  }

  std::string rejection(TSConvergedReason reason)
  {
    if (!stages_) return "every step was rejected";
    if (const std::string range_error = stages_->take_range_error(); !range_error.empty()) throw bad_input(range_error);
    if (std::string linear = stages_->linear().failure(); !linear.empty()) return linear;
    return text(TSConvergedReasons[reason], ", even with a shorter step");
  }

  Clock earlier_;
  mutable std::optional<HeatEquation> equation_;  ///< reading the field updates the model
  std::optional<StageSolver> stages_;
  Handle<Vec> state_;
  Handle<TS> ts_;
  std::optional<StepControl> control_;
  mutable Vec field_ = nullptr;
  bool is_sound_ = true;
};

}  // namespace

std::unique_ptr<Study> make_transient(const Model& model) { return std::make_unique<Transient>(model); }

}  // namespace calor
