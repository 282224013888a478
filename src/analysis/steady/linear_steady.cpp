// K (T - T_typical) = gain(T_typical).
//
// Solving for the departure from a typical temperature makes the tolerance blind to an offset such as 273.15.
#include <cmath>

#include "analysis/steady/blend.hpp"
#include "analysis/steady/steady.hpp"
#include "grid/sweep.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/mpi.hpp"
#include "petsc/options.hpp"
#include "solvers/fused_cg.hpp"

namespace calor {
namespace {

class LinearSteady : public Steady {
public:
  using Steady::Steady;

  void set_up(const Restart* restart) override
  {
    typical_ = typical_temperature();
    temperature_ = grid().create_vector();
    check(VecSet(temperature_, typical_));
    balance().hold(0, temperature_);
    balance().update(0, temperature_);
    refuse_islands();
    rhs_ = grid().create_vector();
    balance().gain(temperature_, rhs_);

    LinearSolver& solver = solver_.emplace(grid(), problem(), LinearSolver::Needs{});
    linearise(solver.system(), balance(), temperature_, Linearisation::picard);
    if (!any_option_starts("-ksp_monitor_") && !any_option_starts("-ksp_view_")) overwrite_rhs(solver.ksp());
    set_first_departure(restart);
    if (!problem().output.dry_run) check(KSPSetUp(solver.ksp()));
  }

  void solve(Observer& observer, Result& result) override
  {
    if (problem().output.output_every)
      watch(solver_->ksp(), [this, &observer](int iteration) { pass_on(observer, iteration); });
    const bool converged = solver_->solve(rhs_, temperature_);
    add_typical(temperature_);
    if (converged) balance().update(0, temperature_);  // for the total of a source that depends on T
    result.failure = solver_->failure();
    if (converged && may_go_on() && !is_surely_balanced())
      improve_balance([&](double imbalance) { return correct(imbalance); });
    result.iterations = solver_->iterations();
    result.method = solver_->method();
    solver_.reset();  // the output needs the memory
    rhs_ = {};
    correction_ = {};
  }

private:
  /// The solver works in the temperature's own vector.
  void set_first_departure(const Restart* restart)
  {
    // The classical iterations start from zero, as in the textbooks.
    const bool from_zero = solver_->has_type(KSPRICHARDSON) && typical_ != 0;
    const bool blend = problem().solver.full_multigrid && held_faces_differ(restart);
    if (solver_->has_type(KSPPREONLY) || !(from_zero || blend || restart || problem().initial)) return;
    if (blend) blend_held_faces(grid(), problem(), temperature_);
    else check(VecSet(temperature_, 0));
    read_first_guess(restart, temperature_);
    const WriteView values(temperature_);
    const Box& box = grid().owned();
    parallel_rows(box, [&](int j, int k) {
      const double* free = model().free_mask().row(j, k)[0];
      for (std::ptrdiff_t i = 0, node = box.row_start(j, k); i < box.extent(0); ++i, ++node)
        values[node] = free[i] * (values[node] - typical_);
    });
    check(KSPSetInitialGuessNonzero(solver_->ksp(), PETSC_TRUE));
  }

  /// Full multigrid judges the discretisation error from its first steps, so those must be smooth.
  bool held_faces_differ(const Restart* restart) const
  {
    if (restart || problem().initial || !problem().maps.empty() ||
        std::ranges::any_of(problem().regions,
                            [](const Region& region) { return region.is_void || region.temperature; }))
      throw bad_input("-full_multigrid cannot be combined with -initial, -restart, maps, voids or held regions");
    const auto [low, high] = held_range();
    // Rounding leaves sin(pi) a little off zero.
    double heat = 0;
    check(VecNorm(rhs_, NORM_INFINITY, &heat));
    return (high - low) * solver_->system().idle_diagonal > 1e-8 * heat;
  }

  void add_typical(Vec departure)
  {
    if (typical_ != 0) check(VecShift(departure, typical_));
    balance().hold(0, departure);
  }

  [[nodiscard]] bool may_go_on() const
  {
    const SolverSettings& settings = problem().solver;
    return !settings.full_multigrid && !settings.stop_on_change && !solver_->has_type(KSPRICHARDSON) &&
           std::ranges::none_of(
               std::array{"-ksp_rtol", "-ksp_atol", "-ksp_max_it", "-ksp_norm_type", "-ksp_convergence_test"},
               any_option_starts);
  }

  /// The imbalance is the sum of the residual, which its norm bounds.
  [[nodiscard]] bool is_surely_balanced() const
  {
    if (!solver_->has_type(fused_cg_name)) return false;
    double residual = 0;
    check(KSPGetResidualNorm(solver_->ksp(), &residual));
    const double source = all_sum(grid().comm(), balance().loads().source_power);
    return residual * std::sqrt(double(grid().partition().whole().size())) < enough_balance * std::abs(source);
  }

  bool correct(double imbalance)
  {
    if (!correction_) correction_ = grid().create_vector();
    earlier_iterations_ = solver_->iterations();
    balance().gain(temperature_, rhs_);
    check(KSPSetInitialGuessNonzero(solver_->ksp(), PETSC_FALSE));
    set_relative_tolerance(solver_->ksp(), std::clamp(1e-8 / imbalance, 1e-8, 1e-2));
    if (!solver_->solve(rhs_, correction_)) return false;
    check(VecAXPY(temperature_, 1, correction_));
    balance().hold(0, temperature_);
    balance().update(0, temperature_);
    return true;
  }

  void pass_on(Observer& observer, int iteration)
  {
    const std::int64_t number = earlier_iterations_ + iteration;
    if (number == std::exchange(latest_iterate_, number) || !wants_iterate(number)) return;
    const Handle<Vec> iterate = grid().create_vector();
    check(KSPBuildSolution(solver_->ksp(), iterate, nullptr));
    if (correction_) check(VecAXPY(iterate, 1, temperature_));
    else check(VecShift(iterate, typical_));
    balance().hold(0, iterate);
    show_iterate(observer, number, iterate);
  }

  double typical_ = 0;
  Handle<Vec> rhs_, correction_;
  std::int64_t earlier_iterations_ = 0, latest_iterate_ = -1;
};

}  // namespace

std::unique_ptr<Study> make_linear_steady(const Model& model) { return std::make_unique<LinearSteady>(model); }

}  // namespace calor
