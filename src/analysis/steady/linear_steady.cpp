// K (T - T_typical) = net inflow (T_typical).
//
// Solving for the departure from a typical temperature makes the tolerance blind to an offset such as 273.15.
#include <cmath>

#include "analysis/steady/blend.hpp"
#include "analysis/steady/runaway.hpp"
#include "analysis/steady/steady.hpp"
#include "analysis/transient/initial.hpp"
#include "grid/sweep.hpp"
#include "petsc/mpi.hpp"
#include "solvers/fused_cg.hpp"

namespace calor {
namespace {

/// Of the heat that the links would carry from the temperatures to zero.
constexpr double residual_rounding = 1e-14;

class LinearSteady : public Steady {
public:
  using Steady::Steady;

  void set_up(const Restart* restart) override
  {
    typical_ = typical_temperature();
    temperature_ = model().create_state();
    if (typical_ != 0) check(VecSet(temperature_, typical_));
    balance().hold(0, temperature_);
    settle_nodes();
    balance().update(0, temperature_);
    pin_islands(restart);
    residual_ = model().create_state();
    balance().net_inflow(temperature_, residual_);

    if (!solver_) solver_.emplace(grid(), problem(), LinearSolver::Needs{model().traits().is_symmetric});
    iterations_before_ = solver_->iterations();
    linearise(solver_->system(), balance(), temperature_, Linearisation::picard);
    guess_departure(restart);
    if (!problem().output.dry_run) check(KSPSetUp(solver_->ksp()));
  }

  void solve(Observer& observer, Result& result) override
  {
    const bool converged = correct(observer, {});
    result.failure = solver_->failure();
    if (converged && problem().plan.linear.balances_heat && !is_surely_balanced())
      improve_balance([&](double imbalance) {
        balance().net_inflow(temperature_, residual_);
        return correct(observer, std::clamp(1e-8 / imbalance, 1e-8, 1e-2));
      });
    if (converged && islands_) islands_->recentre(temperature_);
    if (converged) result.failure = find_runaway(balance(), *solver_);
    result.iterations = iterations();
    result.method = solver_->method();
    residual_ = {};  // the output needs the memory
    release_solver();
  }

private:
  [[nodiscard]] std::int64_t iterations() const { return solver_->iterations() - iterations_before_; }

  void guess_departure(const Restart* restart)
  {
    // The classical iterations start from zero, as in the textbooks.
    const bool from_zero = solver_->has_type(KSPRICHARDSON) && typical_ != 0;
    const bool blend = problem().solver.full_multigrid && held_faces_differ(restart);
    if (solver_->has_type(KSPPREONLY) || !(from_zero || blend || restart || has_initial(problem()))) return;
    // The solve is judged by the residual of the typical temperature, and no guess can match one that is rounding.
    if (!blend && !solver_->has_type(KSPRICHARDSON) &&
        norm_of(residual_) <= residual_rounding * solver_->system().idle_diagonal * norm_of(temperature_))
      return;
    departure_ = model().create_state();
    if (blend) blend_held_faces(grid(), problem(), departure_);
    read_first_guess(restart, departure_);
    const WriteView values(departure_);
    const ReadView base(temperature_);
    model().unknowns().parallel_sections([&](const Section& section) {
      const double* free = balance().free_mask().along(section);
      for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
        values[entry] = free[i] * (values[entry] - base[entry]);
    });
  }

  /// Full multigrid judges the discretisation error from its first steps, so those must be smooth.
  bool held_faces_differ(const Restart* restart) const
  {
    if (restart || has_initial(problem()) || !problem().maps.empty() ||
        std::ranges::any_of(problem().regions,
                            [](const Region& region) { return region.is_void || region.temperature; }))
      throw bad_input("-full_multigrid cannot be combined with -initial, -restart, maps, voids or held regions");
    const auto [low, high] = held_range();
    // Rounding leaves sin(pi) a little off zero.
    return (high - low) * solver_->system().idle_diagonal > 1e-8 * norm_of(residual_, NORM_INFINITY);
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

  bool correct(Observer& observer, std::optional<double> tolerance)
  {
    const Handle<Vec> guess = std::move(departure_);
    const auto pass_on = [&, earlier = iterations()](int iteration) {
      const std::int64_t number = earlier + iteration;
      if (number == std::exchange(latest_iterate_, number) || !wants_iterate(number)) return;
      const Handle<Vec> iterate = model().create_state();
      solver_->build_iterate(iterate);
      balance().hold(0, iterate);
      show_iterate(observer, number, iterate);
    };
    const bool converged = solver_->correct(residual_, temperature_, {guess, tolerance, pass_on, !tolerance});
    balance().hold(0, temperature_);
    if (converged || tolerance) balance().update(0, temperature_);  // for the total of a source that depends on T
    return converged;
  }

  double typical_ = 0;
  Handle<Vec> residual_, departure_;
  std::int64_t iterations_before_ = 0, latest_iterate_ = -1;
};

}  // namespace

std::unique_ptr<Study> make_linear_steady(const Model& model) { return std::make_unique<LinearSteady>(model); }

std::unique_ptr<Study> make_linear_steady(const Model& model, std::optional<LinearSolver>& kept)
{
  return std::make_unique<LinearSteady>(model, &kept);
}

}  // namespace calor
