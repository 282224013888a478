// An inexact step solves only to  eta = (|F| / |F_before|)^1.5:  Eisenstat and Walker, SIAM J. Sci. Comput. 17 (1996).
#include "analysis/steady/newton.hpp"

#include <cfenv>
#include <cmath>

#include "petsc/mpi.hpp"
#include "solvers/fused_cg.hpp"

namespace calor {

SteadyEquations steady_equations(Balance& balance, Linearisation how)
{
  return {[&balance](Vec temperature, Vec residual) {
            balance.update(0, temperature);
            balance.net_inflow(temperature, residual, {0, -1});
          },
          [&balance, how](Operator& target, Vec temperature) { linearise(target, balance, temperature, how); }};
}

Newton::Newton(const Balance& balance, Vec temperature, bool symmetric)
    : model_(balance.model()),
      plan_(balance.model().problem().plan.newton),
      temperature_(temperature),
      residual_(model_.create_state())
{
  const ReadView values(temperature);
  model_.unknowns().for_sections([&](const Section& section) {
    const double* free = balance.free_mask().along(section);
    for (std::ptrdiff_t i = 0, node = section.first; i < section.length; ++i, ++node)
      if (free[i] == 0) given_.emplace_back(node, values[node]);
  });

  check(SNESCreate(model_.grid().comm(), snes_.out()));
  if (model_.unknowns().is_plain()) check(SNESSetDM(snes_, model_.grid().clone_dmda()));
  check(SNESSetType(snes_, plan_.type.c_str()));
  set_residual(snes_, residual_, [this](Vec x, Vec f) { evaluate(x, f); });
  // The step's own test ends a solve whose first guess is exact but for rounding.
  check(SNESSetTolerances(snes_, 0, NewtonPlan::default_tolerance, NewtonPlan::default_step_tolerance,
                          NewtonPlan::default_iterations, 100000));
  // Whole steps over a step in k may raise the residual far.
  if (balance.model().conduction().has_pieces()) check(SNESSetDivergenceTolerance(snes_, 1e30));
  if (plan_.own_line_search) use_line_search(snes_, LineSearch::backtracking);
  const LinearSolver::Needs needs{symmetric && !plan_.differences, 1e-5};
  linear_.emplace(model_.grid(), balance.model().problem(), needs, [&](KSP ksp) {
    Mat matrix = nullptr;
    check(KSPGetOperators(ksp, &matrix, nullptr));
    check(SNESSetKSP(snes_, ksp));
    set_jacobian(snes_, matrix, [this](Vec x) { linearise(x); });
    check(SNESSetFromOptions(snes_));
  });
  check(SNESGetTolerances(snes_, &limits_.absolute, &limits_.relative, &limits_.step, &limits_.iterations,
                          &limits_.evaluations));
  check(KSPGetTolerances(linear_->ksp(), &limits_.linear, nullptr, nullptr, nullptr));
  if (plan_.inexact) limits_.linear = needs.tolerance;
  if (plan_.overwrites_residual) start_from_residual(linear_->ksp(), true);

  watch(snes_, [this](int iteration) { begin_iteration(iteration); });
  if (plan_.type != SNESNEWTONLS) return;
  guard_line_search(snes_, [this](Vec x, Vec step) {
    if (equations_.adjust_step) equations_.adjust_step(x, step);
    const ReadView now(x);
    const WriteView change(step);
    for (const auto& [node, value] : given_) change[node] = now[node] - value;
  });
}

void Newton::restore_given_values(Vec temperature) const
{
  const WriteView values(temperature);
  for (const auto& [node, value] : given_) values[node] = value;
}

/// `x` itself, unless differences or a method without the Jacobian have moved a given value, or nodes are tied.
Vec Newton::with_given_values(Vec x)
{
  const ReadView values(x);
  const auto differs = [&](const auto& given) { return values[given.first] != given.second; };
  if (model_.held().tied_to().empty() && !on_any_rank(model_.grid().comm(), std::ranges::any_of(given_, differs)))
    return x;
  if (!trial_) trial_ = model_.create_state();
  check(VecCopy(x, trial_));
  restore_given_values(trial_);
  model_.tie(trial_);
  return trial_;
}

/// Where a formula has no value, an infinite residual makes the line search step back.
bool Newton::evaluate(Vec x, Vec f)
{
  evaluated_ = nullptr;
  Vec temperature = with_given_values(x);
  if (const auto refusal = refusal_from([&] { equations_.residual(temperature, f); })) {
    out_of_range_ = *refusal;
    std::ranges::fill(WriteView(f), HUGE_VAL);
    return false;
  }
  evaluated_ = x;
  if (temperature == x) return true;
  const ReadView values(x);
  const WriteView rows(f);
  for (const auto& [node, value] : given_) rows[node] = linear_->system().idle_diagonal * (values[node] - value);
  return true;
}

void Newton::linearise(Vec x)
{
  Vec temperature = with_given_values(x);
  if (evaluated_ != x || !plan_.own_line_search) equations_.residual(temperature, model_.create_state());
  equations_.linearise(linear_->system(), temperature);
}

void Newton::begin_iteration(int iteration)
{
  double norm = 0;
  check(SNESGetFunctionNorm(snes_, &norm));
  const double before = std::exchange(latest_norm_, norm);
  if (!std::isfinite(norm)) return;
  if (iteration == 0) target_ = std::max(limits_.absolute, attempt_.tolerance * norm);
  if (monitor_) monitor_(iterations_ + iteration);
  if (plan_.fills_by_differences) linearise(temperature_);  // gmg coarsens the stencil, and not the entries
  if (!attempt_.inexact || !plan_.inexact || norm == 0) return;
  const double useful = iteration == 0 ? 1 : std::pow(norm / before, 1.5);
  set_relative_tolerance(linear_->ksp(), std::min(std::max({useful, 0.5 * target_ / norm, 1e-6}), 0.03));
}

bool Newton::solve(SteadyEquations equations, const NewtonAttempt& attempt)
{
  equations_ = std::move(equations);
  attempt_ = attempt;
  if (attempt.tolerance == 0) attempt_.tolerance = limits_.relative;
  out_of_range_.clear();
  const auto take_values = [this](const ReadView& values) {
    for (auto& [node, value] : given_) value = values[node];
  };
  take_values(ReadView(temperature_));
  if (plan_.own_line_search) use_line_search(snes_, attempt.search);
  const bool options_limit = limits_.iterations < std::min(attempt.most_iterations, NewtonPlan::default_iterations);
  check(SNESSetTolerances(snes_, limits_.absolute, attempt_.tolerance, limits_.step,
                          std::min<PetscInt>(limits_.iterations, attempt.most_iterations), limits_.evaluations));
  set_relative_tolerance(linear_->ksp(), limits_.linear);
  try {
    check(SNESSolve(snes_, nullptr, temperature_));
  } catch (const Error& error) {
    // The types that mix residuals give up with an error at an infinite one.
    if (error.kind() != ErrorKind::failure || plan_.type == SNESNEWTONLS || out_of_range_.empty()) throw;
    check(SNESSetConvergedReason(snes_, SNES_DIVERGED_FUNCTION_DOMAIN));
  }
  PetscInt count = 0;
  check(SNESGetIterationNumber(snes_, &count));
  iterations_ += count;
  is_spent_ = (reason() == SNES_DIVERGED_MAX_IT && options_limit) || reason() == SNES_DIVERGED_FUNCTION_COUNT ||
              plan_.type != SNESNEWTONLS;

  const bool is_current = plan_.own_line_search && evaluated_ == temperature_;
  if (reason() > 0 && is_current && reason() != SNES_CONVERGED_ITS) return true;
  restore_given_values(temperature_);
  if (!evaluate(temperature_, residual_) || reason() <= 0) return false;
  // Some types call it convergence when they have taken their steps, or can take no more.
  const double left = norm_of(residual_);
  return (plan_.type == SNESNEWTONLS && reason() != SNES_CONVERGED_ITS) ||
         left <= 10 * target_ + rounding_of_residual();
}

double Newton::rounding_of_residual() const { return 1e-15 * linear_->system().idle_diagonal * norm_of(temperature_); }

bool Newton::accepts(double norm) const { return norm <= std::max(target_, 2 * latest_norm_); }

double Newton::residual_norm(SteadyEquations equations)
{
  equations_ = std::move(equations);
  return evaluate(temperature_, residual_) ? norm_of(residual_) : HUGE_VAL;
}

bool Newton::step(SteadyEquations equations)
{
  equations_ = std::move(equations);
  if (!evaluate(temperature_, residual_)) return false;
  const Handle<Vec> step = model_.create_state();
  equations_.linearise(linear_->system(), temperature_);
  set_relative_tolerance(linear_->ksp(), limits_.linear);
  if (!linear_->solve(residual_, step)) return false;
  double taken = 0;
  for (double length = 1; length > 1e-3; length /= 2) {
    check(VecAXPY(temperature_, std::exchange(taken, length) - length, step));
    restore_given_values(temperature_);
    if (evaluate(temperature_, residual_))
      return norm_of(step, NORM_INFINITY) > 1e-4 * norm_of(temperature_, NORM_INFINITY);
  }
  check(VecAXPY(temperature_, taken, step));
  restore_given_values(temperature_);
  return false;
}

SNESConvergedReason Newton::reason() const
{
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_, &reason));
  return reason;
}

std::string Newton::failure() const
{
  const std::string start = text("Newton's method did not converge: ",
                                 reason() > 0 ? "the residual is still large" : SNESConvergedReasons[reason()],
                                 " after ", iterations_, " iterations. ");
  if (plan_.type != SNESNEWTONLS) return text(start, "Try -snes_type newtonls in place of ", plan_.type);
  if (!out_of_range_.empty()) return start + "It was led to where " + out_of_range_;
  if (reason() == SNES_DIVERGED_LINEAR_SOLVE) return start + "In its last step " + linear_->failure();

  if (is_spent_) return start + (reason() == SNES_DIVERGED_MAX_IT ? "Raise -snes_max_it" : "Raise -snes_max_funcs");
  return start + "There may be no steady state; give a first guess with -initial, or run in time with -ts_max_time";
}

}  // namespace calor
