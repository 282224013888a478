#include "analysis/transient/stage_solver.hpp"

#include <cmath>

#include "grid/sweep.hpp"
#include "petsc/mpi.hpp"
#include "petsc/snes.hpp"

namespace calor {
namespace {

/// Of a linear solve. An adaptive step needs no more digits than its own error has, and fewer if Newton's method
/// follows.
constexpr double fixed_solve_tolerance = 1e-8, single_solve_tolerance = 1e-6, inner_solve_tolerance = 1e-4;
struct NewtonLimits {
  double residual, change;  ///< relative
  int iterations;
};
/// An adaptive step had better shrink than iterate long. A melting front crosses about one cell in an iteration, so a
/// long fixed step needs many.
constexpr NewtonLimits adaptive_newton{1e-6, 1e-9, 15}, fixed_newton{1e-8, 1e-12, 200};
/// These two never end a stage: a residual has no natural size, and the iterations are limited already.
constexpr double negligible_residual = 1e-200;
constexpr int most_evaluations = 100000;

/// alpha's unknown is not the state at which it takes the rate, so its tally needs an evaluation after the solve.
bool solves_once(const HeatEquation& equation)
{
  if (equation.plan().type == TSALPHA) return false;
  return (equation.is_linear() && !equation.plan().differences_jacobian) || equation.plan().type == TSROSW;
}

LinearSolver::Needs needs_of(const HeatEquation& equation)
{
  return {equation.model().traits().is_symmetric, !equation.plan().is_adaptive() ? fixed_solve_tolerance
                                                  : solves_once(equation)        ? single_solve_tolerance
                                                                                 : inner_solve_tolerance};
}

/// One section's lines of the tables that scale between states and temperatures.
struct Scales {
  const double *stepped, *reference, *inverse_reference, *capacity;
};

}  // namespace

StageSolver::StageSolver(HeatEquation& equation, TS ts, std::optional<Tally>& tally)
    : equation_(equation),
      tally_(tally),
      linear_(equation.model().grid(), equation.model().problem(), needs_of(equation)),
      heat_(equation.create_state()),
      change_(equation.create_state())
{
  outer_ = set_stage_system(ts, {[this](double time, Vec state, Vec result) { rate(time, state, result); },
                                 [this](double shift) { linearise(shift); }, [this](Vec x, Vec y) { multiply(x, y); },
                                 [this](Vec r, Vec x) { solve(r, x); }});
  check(KSPSetOptionsPrefix(outer_, "stage_"));
  check(TSGetSNES(ts, &snes_));
  set_defaults(ts);
}

void StageSolver::set_defaults(TS ts)
{
  const TimePlan& plan = equation_.plan();
  const bool adaptive = plan.is_adaptive();
  check(SNESSetType(snes_, solves_once(equation_) ? SNESKSPONLY : SNESNEWTONLS));
  const NewtonLimits limits = adaptive ? adaptive_newton : fixed_newton;
  check(SNESSetTolerances(snes_, negligible_residual, limits.residual, limits.change, limits.iterations,
                          most_evaluations));
  if (plan.differences_jacobian) check(KSPSetType(outer_, KSPFGMRES));
  if (solves_once(equation_)) return;

  // Backtracking stalls at the kinks of a melting range or of k, and a shorter step is the better cure.
  if (adaptive || plan.jump_width > 0) use_line_search(snes_, LineSearch::whole_steps);
  else if (equation_.model().conduction().has_pieces()) use_line_search(snes_, LineSearch::secant);
  guard_line_search(snes_, plan.jump_width > 0 ? [this](Vec, Vec step) { limit_step(step); } : VectorMap());
  // Whatever SNES makes of it, a stage that ends without a rate has failed.
  set_stage_test(ts, [this] { return !on_any_rank(equation_.model().grid().comm(), !has_rate_); });
}

/// Where a formula of T has no value, an infinite rate makes Newton's method, or else the step, draw back.
void StageSolver::rate(double time, Vec state, Vec result)
{
  try {
    const Power power = equation_.rate(time, state, result);
    has_rate_ = std::isfinite(power.boundary);
    tally_.value().note(power);
  } catch (const Error& error) {
    if (equation_.is_linear() || error.status() == Status::failed) throw;
    if (error.status() == Status::bad_input) range_error_ = error.what();
    has_rate_ = false;
    std::ranges::fill(WriteView(result), HUGE_VAL);
  }
}

/// SNES asks for this where it has just evaluated the rate.
void StageSolver::linearise(double shift)
{
  shift_ = shift;
  if (!equation_.linearise(linear_.system(), shift)) return;
  capacity_ = equation_.capacity();
  loads_ = equation_.balance().loads().table;
  if (const Border* border = linear_.system().border())
    source_slopes_ = border->coupling().source_slopes(equation_.model().grid().comm());
}

/// Calls `work(section, scales)`, on threads.
template <class Work>
void StageSolver::for_sections(Work work) const
{
  equation_.model().unknowns().parallel_sections([&](const Section& section) {
    work(section, Scales{equation_.stepped_mask().along(section), equation_.storage().reference().along(section),
                         equation_.inverse_capacity().along(section), capacity_.along(section)});
  });
}

void StageSolver::multiply(Vec x, Vec y)
{
  const ReadView in(x);
  const WriteView out(y);
  {
    const WriteView change(change_);
    for_sections([&](const Section& section, const Scales& row) {
      for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
        change[entry] = row.stepped[i] != 0 ? in[entry] * row.reference[i] / row.capacity[i] : 0;
    });
  }
  linear_.system().eliminate_massless(change_);
  check(MatMult(linear_.system().matrix(), change_, heat_));
  const ReadView heat(heat_);
  for_sections([&](const Section& section, const Scales& row) {
    for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
      out[entry] = row.inverse_reference[i] * heat[entry] + (1 - row.stepped[i]) * shift_ * in[entry];
  });
}

void StageSolver::solve(Vec r, Vec x)
{
  const ReadView in(r);
  {
    const WriteView heat(heat_);
    for_sections([&](const Section& section, const Scales& row) {
      for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
        heat[entry] = row.stepped[i] * row.reference[i] * in[entry];
    });
  }
  if (double tolerance = 0; equation_.plan().inexact_newton) {
    check(KSPGetTolerances(outer_, &tolerance, nullptr, nullptr, nullptr));
    set_relative_tolerance(linear_.ksp(), tolerance);
  }
  ++solves_;
  PC pc = nullptr;
  check(KSPGetPC(outer_, &pc));
  check(PCSetFailedReason(pc, linear_.solve(heat_, change_) ? PC_NOERROR : PC_SUBPC_ERROR));
  if (type_of(snes_) == SNESKSPONLY) tally_change();

  const ReadView change(change_);
  const WriteView out(x);
  for_sections([&](const Section& section, const Scales& row) {
    for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
      out[entry] =
          row.inverse_reference[i] * row.capacity[i] * change[entry] + (1 - row.stepped[i]) / shift_ * in[entry];
  });
}

/// As the temperatures fall by `change_`, all the heat that comes in rises by the sum of K dT.
void StageSolver::tally_change()
{
  check(MatMult(linear_.system().matrix(), change_, heat_));
  const ReadView change(change_), heat(heat_);
  ThreadSum of_all, of_sources;
  for_sections([&](const Section& section, const Scales& row) {
    const double *fall = &change[section.first], *product = &heat[section.first];
    double all = 0, source = 0;
#pragma omp simd reduction(+ : all)
    for (int i = 0; i < section.length; ++i) all += row.stepped[i] * (product[i] - shift_ * row.capacity[i] * fall[i]);
    const double* source_film =
        section.is_further ? nullptr
                           : loads_.nonzero_line(section.j, section.k, Loads::source_film, loads_.box().low[0]);
    for (int i = 0; source_film && i < section.length; ++i) source += row.stepped[i] * source_film[i] * fall[i];
    of_all.add(all);
    of_sources.add(source);
  });
  const double source = of_sources.total() + dot(source_slopes_, change.data());
  tally_.value().correct({source, of_all.total() - source});
}

/// Newton's method would leap to and fro across the steep ramp of a load that jumps with T.
void StageSolver::limit_step(Vec step)
{
  const ReadView temperature(equation_.latest_temperature());
  const WriteView fall(step);
  const Loads& loads = equation_.model().loads();
  for_sections([&](const Section& section, const Scales& row) {
    for (std::ptrdiff_t i = 0, entry = section.first; i < section.length; ++i, ++entry)
      if (row.stepped[i] != 0 && !section.is_further)
        fall[entry] *= loads.part_before_jump(temperature[entry], -fall[entry] * row.reference[i] / row.capacity[i]);
  });
}

}  // namespace calor
