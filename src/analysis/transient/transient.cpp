// A run in time, through TS.
#include <cmath>

#include "analysis/study.hpp"
#include "analysis/transient/events.hpp"
#include "analysis/transient/initial.hpp"
#include "analysis/transient/region_columns.hpp"
#include "analysis/transient/step_control.hpp"
#include "figures/fields.hpp"
#include "figures/heat_flows.hpp"

namespace calor {
namespace {

/// Of the heat that has passed through; the solvers may lose that much where none is stored.
constexpr double throughput_floor = 1e-6;
/// Of the heat that the body holds, whose rounding is no imbalance.
constexpr double content_floor = 1e-8;

/// The parts of a run, in the order in which each needs those before it.
struct TransientParts {
  TransientParts(Balance& balance, Handle<Vec> start, const Clock& clock)
      : events(balance, clock.carried),
        equation(balance, std::move(start)),
        state(first_state(clock.time)),
        stepper(equation, state, clock),
        control(equation, stepper, clock.carried)
  {
  }

  Handle<Vec> first_state(double time)
  {
    Handle<Vec> first = equation.first_state(time);
    check(PetscObjectSetName(as_object(first), "temperature"));
    if (Vec temperature = equation.temperature(time, first); !events.is_empty() && events.start(time, temperature)) {
      equation.confine({std::nextafter(time + least_time, HUGE_VAL), HUGE_VAL});
      equation.temperature(time, first);
    }
    first_window = equation.window();
    return first;
  }

  Events events;
  HeatEquation equation;
  Interval first_window;  ///< in which the first state is seen, before any jump at the start
  Handle<Vec> state;
  Stepper stepper;
  StepControl control;
};

class Transient : public Study {
public:
  using Study::Study;

  void set_up(const Restart* restart) override
  {
    if (restart && restart->clock) earlier_ = *restart->clock;
    else earlier_.time = problem().plan.time.start;
    Handle<Vec> start = restart ? model().create_state() : initial_temperature(model(), earlier_.time);
    if (restart) {
      copy_restart(*restart, start);
      mix_tied_nodes(model(), start);
    }
    if (model().loads().radiates()) {
      const Handle<Vec> held = model().create_state();
      check(VecCopy(start, held));
      Balance(model()).hold(earlier_.time, held);
      check_absolute_zero(held, "a held or initial temperature");
    }
    run_ = std::make_unique<TransientParts>(balance(), std::move(start), earlier_);
    regions_.emplace(model());
  }

  void solve(Observer& observer, Result& result) override
  {
    TS ts = run_->stepper.ts();
    check(TSViewFromOptions(ts, nullptr, "-ts_view_pre"));
    try {
      result.interrupted = !take_steps(observer);
    } catch (const Error& error) {
      // An explicit step has no solver to fail, so a temperature that runs away first overflows a formula.
      const bool runs_away =
          error.kind() == ErrorKind::overflow && problem().plan.time.is_explicit() && !run_->equation.is_linear();
      if (!runs_away && error.kind() != ErrorKind::not_converged) throw;
      result.failure = text("the run did not converge at t = ", time(), " s: ", error.what());
      is_sound_ = false;
      field_ = nullptr;
    }
    run_->control.end_run();
    check(TSViewFromOptions(ts, nullptr, "-ts_view"));
    if (is_sound_) check(VecViewFromOptions(shown_field(), as_object(ts), "-ts_view_solution"));

    const LinearSolver* linear = run_->stepper.method().linear();
    result.clock = clock();
    result.iterations = result.clock->iterations;
    result.method = text(type_of(ts), problem().plan.time.is_adaptive() ? ", adaptive" : ", fixed step",
                         linear ? ", around " + linear->method() : "");
    result.newton_iterations = run_->stepper.method().newton_iterations();
    run_->events.add_figures(result.figures);
  }

  [[nodiscard]] Clock clock() const override
  {
    const LinearSolver* linear = run_->stepper.method().linear();
    Clock now{time(), run_->stepper.steps(), earlier_.iterations + (linear ? linear->iterations() : 0),
              run_->control.carried()};
    // The balance costs a pass over the field, and only a checkpoint needs it.
    if (is_stored() && is_sound_) {
      const Heat so_far = heat();
      now.carried.insert(now.carried.end(), {{"source_energy", so_far.source},
                                             {"boundary_energy", so_far.boundary},
                                             {"stored_energy", so_far.stored},
                                             {"moved_energy", so_far.moved}});
      run_->events.add_carried(now.carried);
    }
    return now;
  }

  [[nodiscard]] Readings readings() const override
  {
    const HeatEquation& equation = run_->equation;
    const Heat so_far = heat();

    Readings now = read_sensors(balance(), field());
    // A strong link would make much of the little that a node lags by.
    Vec driving = equation.lags() ? run_->stepper.leading_temperature() : field();
    if (equation.lags()) {
      now.links = read_sensors(balance(), driving).links;
      field_ = nullptr;
    }
    const HeatFlows flows = measure_heat_flows(balance(), driving, &equation.storage());
    // Heat that has only passed through counts, and so does the rounding of what a body holds.
    const double largest =
        std::max({std::abs(so_far.source), std::abs(so_far.boundary), so_far.moved,
                  throughput_floor * flows.largest * (time() - earlier_.time),
                  content_floor * equation.total_capacity() * magnitude_of(range_of(model(), field()))});
    const double missing = std::abs(so_far.source + so_far.boundary - so_far.stored);
    now.heat_flows = flows.each;
    now.energy = {so_far.source, so_far.stored, missing == 0 ? 0 : missing / largest};
    now.extras = regions_.value().read(field());
    run_->events.add_columns(now.extras);
    return now;
  }

protected:
  [[nodiscard]] Vec field() const override
  {
    if (!field_) field_ = run_->stepper.temperature();
    return field_;
  }

  [[nodiscard]] double time() const override { return run_->stepper.time(); }

private:
  /// In J since the first start.
  struct Heat {
    double source, boundary, stored;
    double moved;  ///< the sum of the sizes of what each node has stored, or the most that all have stored so far
  };

  /// Returns false if the observer stops the run.
  bool take_steps(Observer& observer)
  {
    act_on_conditions();
    const Interval window = run_->equation.window();
    if (run_->stepper.steps() == 0 && !has_flipped_) run_->equation.confine(run_->first_window);
    observer.on_start(*this, progress());
    run_->equation.confine(window);

    bool goes_on = true;
    while (goes_on && !progress().last) {
      run_->control.plan_step();
      show_to_monitors();
      run_->control.take_step();
      if (!run_->events.is_empty()) run_->events.locate(run_->stepper);
      run_->stepper.accept();
      run_->control.end_step();
      act_on_conditions();
      goes_on = observer.on_step(*this, progress()) || progress().last;
    }
    show_to_monitors();
    return goes_on;
  }

  void act_on_conditions()
  {
    while (!run_->events.is_empty() && run_->events.act(time(), run_->stepper.temperature(), run_->control.scale())) {
      run_->control.pass_flip();
      has_flipped_ = true;
    }
    field_ = nullptr;
  }

  [[nodiscard]] Progress progress() const
  {
    const Progress progress = run_->control.progress();
    return run_->events.has_stopped() ? Progress{1, progress.at_output_time, true} : progress;
  }

  /// PETSc's viewers see the temperature, even where the state is an enthalpy.
  [[nodiscard]] Vec shown_field() const
  {
    field_ = nullptr;
    check(PetscObjectSetName(as_object(field()), "temperature"));
    return field();
  }

  void show_to_monitors()
  {
    if (TS ts = run_->stepper.ts(); has_monitors(ts))
      check(TSMonitor(ts, PetscInt(run_->stepper.steps()), time(), shown_field()));
  }

  [[nodiscard]] bool is_stored() const
  {
    return !problem().output.checkpoint.empty() || !problem().output.output.empty();
  }

  /// The held nodes' jump from the initial temperature belongs to the first step.
  [[nodiscard]] Heat heat() const
  {
    const HeatEquation::Stored own =
        run_->stepper.steps() > 0 ? run_->equation.stored(field()) : HeatEquation::Stored{};
    const Power given = run_->stepper.heat();
    const auto carried = [&](const char* name) { return find_named(earlier_.carried, name).value_or(0); };
    return {given.source + carried("source_energy"), given.boundary + own.held + carried("boundary_energy"),
            own.total + carried("stored_energy"),
            std::max(own.gross, run_->stepper.most_heat()) + carried("moved_energy")};
  }

  Clock earlier_;
  std::unique_ptr<TransientParts> run_;
  std::optional<RegionColumns> regions_;
  mutable Vec field_ = nullptr;
  bool is_sound_ = true, has_flipped_ = false;
};

}  // namespace

std::unique_ptr<Study> make_transient(const Model& model) { return std::make_unique<Transient>(model); }

}  // namespace calor
