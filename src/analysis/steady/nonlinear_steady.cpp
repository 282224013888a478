// -gain(T) = 0: the first guess, and the forms of Newton's method that are tried in turn.
#include <cmath>
#include <numeric>

#include "analysis/steady/newton_kirchhoff.hpp"
#include "analysis/steady/newton_ramps.hpp"
#include "analysis/steady/steady.hpp"
#include "figures/fields.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

/// Collective. What the loads that depend on T give to a body at one temperature; `field` is work space.
double power_at_one_temperature(const Model& model, double temperature, Vec field)
{
  const std::vector<Load>& loads = model.loads().all();
  if (!loads.empty() && !loads.front().patch && loads.front().density.depends_on(Variable::T)) {
    check(VecSet(field, temperature));
    return total_load(model, 0, field);
  }
  double total = 0;
  collectively(model.grid().comm(), [&] {
    for (const Load& load : loads) {
      if (!load.patch || !load.density.depends_on(Variable::T)) continue;
      const std::vector<double> density =
          evaluate_at(load.density.substitute(Variable::T, temperature), model.grid(), *load.patch, 0);
      total = std::inner_product(density.begin(), density.end(), load.patch->weights.begin(), total);
    }
  });
  return all_sum(model.grid().comm(), total);
}

class NonlinearSteady : public Steady {
public:
  /// `sharp` is the model before its loads' jumps became ramps, if they have.
  explicit NonlinearSteady(const Model& model, const Model* sharp = nullptr) : Steady(model), sharp_(sharp) {}

  void set_up(const Restart* restart) override
  {
    restart_ = restart;
    temperature_ = grid().create_vector();
    typical_ = typical_temperature();
    check(VecSet(temperature_, typical_));
    has_guess_ = read_first_guess(restart, temperature_);
    balance().hold(0, temperature_);
    check_absolute_zero(temperature_, "a held temperature or the first guess");
    balance().update(0, temperature_);
    pin_islands(restart);
    const bool has_pins = &balance().free_mask() != &model().free_mask();
    if (!has_pins && !model().conduction().has_further_links()) common_law_ = plan().common_law;
    newton_.emplace(balance(), temperature_, model().is_symmetric() || common_law_);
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
    if (!converged && refusal_from([&] { balance().update(0, temperature_); })) {
      start_again(true);
      balance().update(0, temperature_);
    }
    newton_.reset();  // the output needs the memory
    if (converged) check_absolute_zero(temperature_, "the solution");
  }

private:
  [[nodiscard]] const NewtonPlan& plan() const { return problem().plan.newton; }
  [[nodiscard]] SteadyEquations exact_equations() const { return steady_equations(balance()); }
  [[nodiscard]] SteadyEquations frozen_equations() const { return steady_equations(balance(), Linearisation::picard); }

  bool solve_in_some_form()
  {
    watch_iterates();
    if (!has_guess_) guess_one_temperature();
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
    if (!is_near && !has_guess_ && !model().is_symmetric()) newton_->step(frozen_equations());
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
      if (!model().is_symmetric()) newton_->step(frozen_equations());
      return true;
    };
    // Backtracking creeps over a step in k, which whole steps cross at once.
    const bool stepped = model().conduction().has_pieces() && plan().own_line_search;
    if (attempt(exact_equations(),
                stepped ? NewtonAttempt{LineSearch::whole_steps, 12}
                        : NewtonAttempt{LineSearch::backtracking, sharp_ ? 15 : usual, !sharp_ && !has_guess_}))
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
    if (sharp_) narrow_ramps(*sharp_, balance(), *newton_, temperature_);
    else
      for (int step = 0; step < 30 && newton_->step(frozen_equations());) ++step;
    return attempt(limited, {stepped ? LineSearch::secant : LineSearch::backtracking});
  }

  /// Goes on until the heat balances.
  void finish(const SteadyEquations& equations)
  {
    if (!plan().improves_balance || plan().type != SNESNEWTONLS) return;
    improve_balance([&](double imbalance) {
      const bool converged =
          newton_->solve(equations, {LineSearch::backtracking, 25, true, std::clamp(1e-9 / imbalance, 1e-8, 1e-2)});
      balance().update(0, temperature_);
      return converged;
    });
  }

  void start_again(bool from_given_guess)
  {
    if (from_given_guess && has_guess_) read_first_guess(restart_, temperature_);
    else guess_one_temperature();
    newton_->restore_given_values(temperature_);
  }

  /// Radiation has next to no slope at a cold ambient. So where nothing is held, start where the whole body balances.
  void guess_one_temperature()
  {
    const auto set = [&](double temperature) {
      check(VecSet(temperature_, temperature));
      newton_->restore_given_values(temperature_);
    };
    set(typical_);
    if (const Interval held = held_range(); held.low <= held.high) return;
    double at_start = 0, fixed = 0;
    if (refusal_from([&] {
          at_start = total_load(model(), 0, temperature_);
          fixed = at_start - power_at_one_temperature(model(), typical_, temperature_);
        }))
      return;
    const double sign = std::copysign(1.0, at_start);
    const auto falls_short = [&](double distance) {
      double power = 0;
      return !refusal_from([&] {
        power = power_at_one_temperature(model(), typical_ + sign * distance, temperature_);
      }) && sign * (fixed + power) > 0;
    };
    double near = 0, far = 1;
    while (far < 1e6 && falls_short(far)) near = std::exchange(far, 4 * far);
    for (int halving = 0; halving < 8; ++halving) (falls_short((near + far) / 2) ? near : far) = (near + far) / 2;
    set(typical_ + sign * far);
    if (near >= 1e5 || refusal_from([&] { balance().update(0, temperature_); })) set(typical_);
  }

  void watch_iterates()
  {
    newton_->watch_iterates([this](std::int64_t iteration) {
      const std::int64_t number = earlier_iterations_ + iteration;
      if (number == std::exchange(latest_iterate_, number) || !wants_iterate(number)) return;
      if (!refusal_from([&] { balance().update(0, temperature_); })) show_iterate(*observer_, number, temperature_);
    });
  }

  const Model* sharp_;
  const Restart* restart_ = nullptr;
  Observer* observer_ = nullptr;
  std::optional<Expression> common_law_;
  std::optional<KirchhoffForm> kirchhoff_;
  std::optional<Newton> newton_;
  double typical_ = 0;
  bool has_guess_ = false;
  std::int64_t earlier_iterations_ = 0, earlier_linear_ = 0, latest_iterate_ = -1;
};

class RampedSteady : private RampedModel, public NonlinearSteady {
public:
  explicit RampedSteady(const Model& sharp) : RampedModel(sharp), NonlinearSteady(ramped_model, &sharp) {}
};

}  // namespace

std::unique_ptr<Study> make_nonlinear_steady(const Model& model)
{
  if (model.problem().plan.newton.has_ramps) return std::make_unique<RampedSteady>(model);
  return std::make_unique<NonlinearSteady>(model);
}

}  // namespace calor
