// -gain(T) = 0 by Newton's method, from a first guess that is good enough for it.
#include <cmath>

#include "analysis/steady/steady.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"
#include "petsc/options.hpp"
#include "solvers/multigrid/gmg.hpp"

namespace calor {
namespace {

class NonlinearSteady : public Steady {
public:
  using Steady::Steady;

  void set_up(const Restart* restart) override
  {
    if (problem().solver.full_multigrid || problem().solver.stop_on_change)
      throw bad_input(problem().solver.full_multigrid ? "-full_multigrid" : "-stop_on_change",
                      " is for linear problems, and this one is not");
    if (any_option_starts("-snes_grid_sequence") || string_option("-snes_type") == SNESFAS)
      throw bad_input(
          "-snes_grid_sequence and -snes_type fas need the model on coarser grids, which calor does not make");
    for (Handle<Vec>* vector : {&temperature_, &residual_, &trial_}) *vector = grid().create_vector();
    has_guess_ = read_first_guess(restart, temperature_);
    if (!has_guess_) check(VecSet(temperature_, typical_temperature()));
    balance().hold(0, temperature_);
    check_absolute_zero(temperature_, "a held temperature or the first guess");
    balance().update(0, temperature_);
    refuse_islands();
    create_solvers();
  }

  void solve(Observer& observer, Result& result) override
  {
    if (problem().output.output_every) watch(snes_, [this, &observer](int iteration) { pass_on(observer, iteration); });
    if (!has_guess_) guess();
    const bool left_to_us = std::ranges::none_of(
        std::array{"-snes_rtol", "-snes_atol", "-snes_stol", "-snes_max_", "-snes_type"}, any_option_starts);
    const bool converged = left_to_us ? newton_with_fallbacks() : newton();
    if (!converged) result.failure = failure();
    else if (left_to_us) improve_balance([&](double) { return newton(); });
    if (converged) check_absolute_zero(temperature_, "the solution");
    result.iterations = solver_->iterations();
    result.newton_iterations = newton_iterations_;
    result.method = text(type_of(snes_), " around ", solver_->method());
  }

private:
  void create_solvers()
  {
    check(SNESCreate(grid().comm(), snes_.out()));
    set_residual(snes_, residual_, [this](Vec x, Vec f) { evaluate(x, f); });
    // The step's own test ends a solve whose first guess is exact but for rounding.
    check(SNESSetTolerances(snes_, 0, 1e-8, 1e-13, 100, 100000));
    solver_.emplace(grid(), problem(), LinearSolver::Needs{model().is_symmetric(), 1e-5}, [&](KSP ksp) {
      Mat matrix = nullptr;
      check(KSPGetOperators(ksp, &matrix, nullptr));
      check(SNESSetKSP(snes_, ksp));
      set_jacobian(snes_, matrix,
                   [this](Vec x) { linearise(solver_->system(), balance(), updated(x), Linearisation::newton); });
      check(SNESSetFromOptions(snes_));
    });
    if (Gmg* gmg = Gmg::of(solver_->pc())) gmg->keep_hierarchy_while_close();
  }

  Vec updated(Vec x)
  {
    PetscBool same = PETSC_FALSE;
    if (std::exchange(is_current_, false)) check(VecEqual(x, trial_, &same));
    if (!same) {
      check(VecCopy(x, trial_));
      balance().hold(0, trial_);
      balance().update(0, trial_);
    }
    is_current_ = true;
    return trial_;
  }

  /// Where a formula has no value, an infinite residual makes the line search step back.
  bool evaluate(Vec x, Vec f)
  {
    try {
      balance().gain(updated(x), f, {0, -1});
      return true;
    } catch (const Error& error) {
      if (error.status() != Status::bad_input) throw;
      out_of_range_ = error.what();
      std::ranges::fill(WriteView(f), HUGE_VAL);
      return false;
    }
  }

  void guess()
  {
    check(VecSet(temperature_, typical_temperature()));
    balance().hold(0, temperature_);
    if (const Interval held = held_range(); held.low > held.high) balance_as_one_lump();
    if (!model().is_symmetric()) picard_step();
  }

  /// Radiation has next to no slope at a cold ambient, so start from the one temperature at which the body balances.
  void balance_as_one_lump()
  {
    const auto net_power = [&](double temperature) {
      check(VecSet(temperature_, temperature));
      try {
        return total_load(model(), 0, temperature_);
      } catch (const Error& error) {
        if (error.status() != Status::bad_input) throw;
        return double(NAN);
      }
    };
    const double start = typical_temperature(), sign = std::copysign(1.0, net_power(start));
    double near = 0, far = 1;
    while (far < 1e6 && sign * net_power(start + sign * far) > 0) near = std::exchange(far, 4 * far);
    for (int halving = 0; halving < 12; ++halving)
      (sign * net_power(start + sign * (near + far) / 2) > 0 ? near : far) = (near + far) / 2;
    is_current_ = false;
    check(VecSet(temperature_, start + sign * far));
    if (near >= 1e5 || !evaluate(temperature_, residual_)) check(VecSet(temperature_, start));
  }

  /// Solves with k frozen, and goes as far as the formulas have values. Returns whether that changed much.
  bool picard_step()
  {
    const Handle<Vec> step = grid().create_vector(), next = grid().create_vector();
    if (!evaluate(temperature_, residual_)) return false;
    linearise(solver_->system(), balance(), trial_, Linearisation::picard);
    if (!solver_->solve(residual_, step)) return false;
    for (double length = 1; length > 1e-3; length /= 2) {
      check(VecWAXPY(next, -length, step, temperature_));
      if (!evaluate(next, residual_)) continue;
      check(VecCopy(trial_, temperature_));
      double change = 0, size = 0;
      check(VecNorm(step, NORM_INFINITY, &change));
      check(VecNorm(next, NORM_INFINITY, &size));
      return change > 1e-4 * size;
    }
    return false;
  }

  bool newton_with_fallbacks()
  {
    // Backtracking creeps over a step in k, which whole steps cross at once, though the residual may rise far.
    const bool stepped = model().conduction().has_pieces() && !any_option_starts("-snes_linesearch_type");
    if (stepped) use_line_search(snes_, SNESLINESEARCHBASIC, 12);
    if (stepped && !any_option_starts("-snes_divergence")) check(SNESSetDivergenceTolerance(snes_, 1e30));
    if (newton()) return true;
    guess();
    if (stepped) {
      set_step_limiter(snes_, [this](Vec x, Vec step) {
        model().conduction().limit_step(ReadView(x).data(), WriteView(step).data());
      });
      use_line_search(snes_, SNESLINESEARCHBASIC, 50);
      if (newton()) return true;
      use_line_search(snes_, SNESLINESEARCHL2, 100);
      guess();
    }
    for (int step = 0; step < 30 && picard_step();) ++step;
    return newton();
  }

  bool newton()
  {
    out_of_range_.clear();
    check(SNESSolve(snes_, nullptr, temperature_));
    PetscInt count = 0;
    check(SNESGetIterationNumber(snes_, &count));
    newton_iterations_ += count;
    balance().hold(0, temperature_);
    return evaluate(temperature_, residual_) && reason() > 0;
  }

  [[nodiscard]] SNESConvergedReason reason() const
  {
    SNESConvergedReason reason{};
    check(SNESGetConvergedReason(snes_, &reason));
    return reason;
  }

  [[nodiscard]] std::string failure() const
  {
    const std::string start = text("Newton's method did not converge: ", SNESConvergedReasons[reason()], " after ",
                                   newton_iterations_, " iterations. ");
    if (!out_of_range_.empty()) return start + "It was led to where " + out_of_range_;
    if (reason() == SNES_DIVERGED_LINEAR_SOLVE) return start + "In its last step " + solver_->failure();
    return start +
           (reason() == SNES_DIVERGED_MAX_IT && has_option("-snes_max_it")
                ? "Raise -snes_max_it"
                : "There may be no steady state; give a first guess with -initial, or run in time with -ts_max_time");
  }

  void pass_on(Observer& observer, int iteration)
  {
    const std::int64_t number = newton_iterations_ + iteration;
    if (number != std::exchange(latest_iterate_, number) && wants_iterate(number))
      show_iterate(observer, number, temperature_);
  }

  Handle<SNES> snes_;
  Handle<Vec> residual_, trial_;
  bool has_guess_ = false, is_current_ = false;
  std::string out_of_range_;
  std::int64_t newton_iterations_ = 0, latest_iterate_ = -1;
};

}  // namespace

std::unique_ptr<Study> make_nonlinear_steady(const Model& model) { return std::make_unique<NonlinearSteady>(model); }

}  // namespace calor
