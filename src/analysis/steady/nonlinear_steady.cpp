// Net inflow (T) = 0: the first guess, and the forms of Newton's method that are tried in turn.
#include <cmath>
#include <numeric>

#include "analysis/steady/newton_kirchhoff.hpp"
#include "analysis/steady/newton_ramps.hpp"
#include "analysis/steady/steady.hpp"
#include "analysis/transient/initial.hpp"
#include "figures/fields.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Collective. What the loads that depend on T give to a body at one temperature; `field` is work space.
double power_at_one_temperature(Balance& balance, double temperature, Vec field)
{
  const Model& model = balance.model();
  const auto fills_solid = [](const Load& load) { return !load.patch && load.density.depends_on(Variable::T); };
  if (!model.terms().empty() || std::ranges::any_of(model.loads().fixed(), fills_solid)) {
    check(VecSet(field, temperature));
    return balance.total_load(0, field);
  }
  double total = 0;
  collectively(model.grid().comm(), [&] {
    for (const Load& load : balance.all_loads()) {
      if (!load.patch || !load.density.depends_on(Variable::T)) continue;
      const std::vector<double> density =
          evaluate_at(load.density.substitute(Variable::T, temperature), model.grid(), *load.patch, balance.instant());
      total = std::inner_product(density.begin(), density.end(), load.patch->weights.begin(), total);
    }
  });
  return all_sum(model.grid().comm(), total);
}

class NonlinearSteady : public Steady {
public:
  using Steady::Steady;

  [[nodiscard]] SolverPlan plan() const override
  {
    SolverPlan settled = problem().plan;
    settled.newton.common_law = common_law_;
    settled.linear.is_symmetric = is_symmetric() && !settled.newton.differences;
    return settled;
  }

  void set_up(const Restart* restart) override
  {
    restart_ = restart;
    temperature_ = model().create_state();
    typical_ = typical_temperature();
    check(VecSet(temperature_, typical_));
    has_guess_ = read_first_guess(restart, temperature_);
    balance().hold(0, temperature_);
    check_absolute_zero(temperature_, "a held temperature or the first guess");
    balance().update(0, temperature_);
    pin_islands(restart);
    const bool has_pins = &balance().free_mask() != &model().free_mask();
    if (!has_pins && !model().conduction().has_further_links()) common_law_ = method().common_law;
    newton_.emplace(balance(), temperature_, is_symmetric());
  }

  void solve(Observer& observer, Result& result) override
  {
    observer_ = &observer;
    const bool converged = solve_in_some_form();
    if (!converged) result.failure = newton_->failure();
    result.iterations = earlier_linear_ + newton_->linear_iterations();
    result.newton_iterations = earlier_iterations_ + newton_->iterations();
    result.method = newton_->method();
    // Even a failed run is measured, which needs a temperature at which the formulas have values.
    if (!converged && refusal_from([&] { refresh(); })) {
      start_again(true);
      refresh();
    }
    newton_.reset();  // the output needs the memory
    if (converged) check_absolute_zero(temperature_, "the solution");
  }

private:
  [[nodiscard]] const NewtonPlan& method() const { return problem().plan.newton; }
  [[nodiscard]] bool is_symmetric() const { return model().traits().is_symmetric || common_law_; }
  [[nodiscard]] bool has_ramps() const { return method().jump_width > 0; }
  [[nodiscard]] SteadyEquations exact_equations() const { return steady_equations(balance()); }
  [[nodiscard]] SteadyEquations frozen_equations() const { return steady_equations(balance(), Linearisation::picard); }

  bool solve_in_some_form()
  {
    watch_iterates();
    if (!has_guess_) guess_one_temperature();
    settle_nodes();
    bool is_near = false;
    if (common_law_) {
      const Interval range = range_of(model().geometry(), temperature_);
      const Expression& law = *common_law_;
      if (!refusal_from([&] { kirchhoff_.emplace(balance(), law, range.low / 2 + range.high / 2); })) {
        is_near = newton_->solve(kirchhoff_->equations(), {LineSearch::backtracking, 25, !has_guess_});
        const bool is_solved = newton_->accepts(newton_->residual_norm(exact_equations())) && is_near;
        if (is_solved) finish(kirchhoff_->equations());
        if (is_solved || newton_->is_spent()) return is_solved;
      }
      if (!is_near) start_again(true);
      change_to_exact_jacobian();
    }
    if (!is_near && !has_guess_ && !model().traits().conduction_is_linear) newton_->step(frozen_equations());
    if (!solve_with_fallbacks()) return false;
    while (islands_ && islands_->recentre(temperature_))
      if (!newton_->solve(exact_equations(), {})) return false;
    if (islands_ && islands_->any_loaded()) balance().update(0, temperature_);
    finish(exact_equations());
    return true;
  }

  void change_to_exact_jacobian()
  {
    earlier_iterations_ = newton_->iterations();
    earlier_linear_ = newton_->linear_iterations();
    newton_.emplace(balance(), temperature_, false);
    kirchhoff_.reset();
    watch_iterates();
  }

  bool solve_with_fallbacks()
  {
    constexpr int usual = NewtonPlan::default_iterations;
    const auto attempt = [&](SteadyEquations equations, const NewtonAttempt& how) {
      return newton_->solve(std::move(equations), how);
    };
    const auto may_start_again = [&] {
      if (newton_->is_spent()) return false;
      start_again(false);
      if (!model().traits().conduction_is_linear) newton_->step(frozen_equations());
      return true;
    };
    // Backtracking creeps over a step in k, which whole steps cross at once.
    const bool stepped = model().conduction().has_pieces() && method().own_line_search;
    if (attempt(exact_equations(), stepped ? NewtonAttempt{LineSearch::whole_steps, 12}
                                           : NewtonAttempt{LineSearch::backtracking, has_ramps() ? 15 : usual,
                                                           !has_ramps() && !has_guess_}))
      return true;
    if (!may_start_again()) return false;

    SteadyEquations limited = exact_equations();
    if (stepped) {
      limited.adjust_step = [this](Vec x, Vec step) {
        model().conduction().limit_step(ReadView(x).data(), WriteView(step).data());
      };
      if (attempt(limited, {LineSearch::whole_steps, 50})) return true;
      if (!may_start_again()) return false;
    }
    if (has_ramps()) narrow_ramps(balance(), *newton_, temperature_);
    else
      for (int step = 0; step < 30 && newton_->step(frozen_equations());) ++step;
    return attempt(limited, {stepped ? LineSearch::secant : LineSearch::backtracking});
  }

  /// Gives the tied nodes their values, and goes on until the heat balances.
  void finish(const SteadyEquations& equations)
  {
    model().tie(temperature_);
    if (!method().improves_balance || method().type != SNESNEWTONLS) return;
    improve_balance([&](double imbalance) {
      const bool converged =
          newton_->solve(equations, {LineSearch::backtracking, 25, true, std::clamp(1e-9 / imbalance, 1e-8, 1e-2)});
      refresh();
      return converged;
    });
  }

  void start_again(bool from_given_guess)
  {
    if (from_given_guess && has_guess_) read_first_guess(restart_, temperature_);
    else guess_one_temperature();
    newton_->restore_given_values(temperature_);
    settle_nodes();
  }

  /// Radiation has next to no slope at a cold ambient. So where nothing is held, start where the whole body balances.
  void guess_one_temperature()
  {
    const auto set = [&](double temperature) {
      check(VecSet(temperature_, temperature));
      start_nodes(model(), 0, temperature_);
      newton_->restore_given_values(temperature_);
    };
    set(typical_);
    if (const Interval held = held_range(); held.low <= held.high) return;
    double at_start = 0, fixed = 0;
    if (refusal_from([&] {
          at_start = balance().total_load(0, temperature_);
          fixed = at_start - power_at_one_temperature(balance(), typical_, temperature_);
        }))
      return;
    const double sign = std::copysign(1.0, at_start);
    const auto falls_short = [&](double distance) {
      double power = 0;
      return !refusal_from([&] {
        power = power_at_one_temperature(balance(), typical_ + sign * distance, temperature_);
      }) && sign * (fixed + power) > 0;
    };
    double near = 0, far = 1;
    while (far < 1e6 && falls_short(far)) near = std::exchange(far, 4 * far);
    for (int halving = 0; halving < 8; ++halving) (falls_short((near + far) / 2) ? near : far) = (near + far) / 2;
    set(typical_ + sign * far);
    if (near >= 1e5 || refusal_from([&] { refresh(); })) set(typical_);
  }

  void watch_iterates()
  {
    newton_->watch_iterates([this](std::int64_t iteration) {
      const std::int64_t number = earlier_iterations_ + iteration;
      if (number == std::exchange(latest_iterate_, number) || !wants_iterate(number)) return;
      const Handle<Vec> iterate = model().create_state();
      check(VecCopy(temperature_, iterate));
      model().tie(iterate);
      if (!refusal_from([&] { balance().update(0, iterate); })) show_iterate(*observer_, number, iterate);
    });
  }

  const Restart* restart_ = nullptr;
  Observer* observer_ = nullptr;
  std::optional<Expression> common_law_;
  std::optional<KirchhoffForm> kirchhoff_;
  std::optional<Newton> newton_;
  double typical_ = 0;
  bool has_guess_ = false;
  std::int64_t earlier_iterations_ = 0, earlier_linear_ = 0, latest_iterate_ = -1;
};

}  // namespace

std::unique_ptr<Study> make_nonlinear_steady(const Model& model) { return std::make_unique<NonlinearSteady>(model); }

}  // namespace calor
