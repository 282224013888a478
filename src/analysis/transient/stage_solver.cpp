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
  return {equation.model().is_symmetric(), !equation.plan().is_adaptive() ? fixed_solve_tolerance
                                           : solves_once(equation)        ? single_solve_tolerance
                                                                          : inner_solve_tolerance};
}

/// One row's lines of the tables that scale between states and temperatures.
struct Scales {
  const double *free, *reference, *inverse_reference, *capacity;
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
}

/// Calls `work(j, k, first node, scales)` for each row.
template <class Work>
void StageSolver::for_nodes(Work work) const
{
  const Box& box = capacity_.box();
  parallel_rows(box, [&](int j, int k) {
    work(j, k, box.row_start(j, k),
         Scales{equation_.model().free_mask().row(j, k)[0], equation_.storage().reference().row(j, k)[0],
                equation_.inverse_capacity().row(j, k)[0], capacity_.row(j, k)[0]});
  });
}

void StageSolver::multiply(Vec x, Vec y)
{
  const int length = capacity_.box().extent(0);
  const ReadView in(x);
  const WriteView out(y);
  {
    const WriteView change(change_);
    for_nodes([&](int, int, std::ptrdiff_t first, const Scales& row) {
      for (int i = 0; i < length; ++i)
        change[first + i] = row.free[i] != 0 ? in[first + i] * row.reference[i] / row.capacity[i] : 0;
    });
  }
  check(MatMult(linear_.system().matrix(), change_, heat_));
  const ReadView heat(heat_);
  for_nodes([&](int, int, std::ptrdiff_t first, const Scales& row) {
    for (int i = 0; i < length; ++i)
      out[first + i] = row.inverse_reference[i] * heat[first + i] + (1 - row.free[i]) * shift_ * in[first + i];
  });
}

void StageSolver::solve(Vec r, Vec x)
{
  const int length = capacity_.box().extent(0);
  const ReadView in(r);
  {
    const WriteView heat(heat_);
    for_nodes([&](int, int, std::ptrdiff_t first, const Scales& row) {
      for (int i = 0; i < length; ++i) heat[first + i] = row.free[i] * row.reference[i] * in[first + i];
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
  for_nodes([&](int, int, std::ptrdiff_t first, const Scales& row) {
    for (int i = 0; i < length; ++i)
      out[first + i] =
          row.inverse_reference[i] * row.capacity[i] * change[first + i] + (1 - row.free[i]) / shift_ * in[first + i];
  });
}

/// As the temperatures fall by `change_`, all the heat that comes in rises by the sum of K dT.
void StageSolver::tally_change()
{
  check(MatMult(linear_.system().matrix(), change_, heat_));
  const int length = capacity_.box().extent(0);
  const ReadView change(change_), heat(heat_);
  ThreadSum of_all, of_sources;
  for_nodes([&](int j, int k, std::ptrdiff_t first, const Scales& row) {
    const double* source_film = loads_.row(j, k)[Loads::source_film];
    double all = 0, source = 0;
#pragma omp simd reduction(+ : all, source)
    for (int i = 0; i < length; ++i) {
      all += row.free[i] * (heat[first + i] - shift_ * row.capacity[i] * change[first + i]);
      source += row.free[i] * source_film[i] * change[first + i];
    }
    of_all.add(all);
    of_sources.add(source);
  });
  tally_.value().correct({of_sources.total(), of_all.total() - of_sources.total()});
}

/// Newton's method would leap to and fro across the steep ramp of a load that jumps with T.
void StageSolver::limit_step(Vec step)
{
  const int length = capacity_.box().extent(0);
  const ReadView temperature(equation_.latest_temperature());
  const WriteView fall(step);
  const Loads& loads = equation_.model().loads();
  for_nodes([&](int, int, std::ptrdiff_t first, const Scales& row) {
    for (int i = 0; i < length; ++i)
      if (row.free[i] != 0)
        fall[first + i] *=
            loads.part_before_jump(temperature[first + i], -fall[first + i] * row.reference[i] / row.capacity[i]);
  });
}

}  // namespace calor
