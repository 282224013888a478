#include "analysis/transient/stage_solver.hpp"

#include "grid/sweep.hpp"
#include "operator/jacobian.hpp"
#include "petsc/callbacks.hpp"
#include "petsc/internals.hpp"
#include "petsc/options.hpp"

namespace calor {
namespace {

LinearSolver::Needs needs_of(const HeatEquation& equation, TS ts, bool adaptive)
{
  const bool one_solve = equation.is_linear() || type_of(ts) == TSROSW;
  return {equation.model().is_symmetric(),
          !adaptive   ? 1e-8
          : one_solve ? 1e-6
                      : 1e-4,
          false, equation.stiffness_changes()};
}

/// One row's lines of the tables that scale between levels and temperatures.
struct Scales {
  const double *free, *reference, *inverse_reference, *capacity;
};

}  // namespace

StageSolver::StageSolver(HeatEquation& equation, TS ts, bool adaptive)
    : equation_(equation),
      linear_(equation.model().grid(), equation.model().problem(), needs_of(equation, ts, adaptive)),
      heat_(equation.model().grid().create_vector()),
      change_(equation.model().grid().create_vector()),
      jacobian_(create_shell(equation.create_state(), [this](Vec x, Vec y) { multiply(x, y); }))
{
  set_implicit(
      ts, [this](double time, Vec state, Vec result) { rate(time, state, result); }, jacobian_,
      [this](double shift) { linearise(shift); });
  set_defaults(ts, adaptive);
}

void StageSolver::set_defaults(TS ts, bool adaptive)
{
  SNES snes = nullptr;
  PC pc = nullptr;
  check(TSGetSNES(ts, &snes));
  check(SNESSetType(snes, equation_.is_linear() || type_of(ts) == TSROSW ? SNESKSPONLY : SNESNEWTONLS));
  // A melting front crosses about one cell in an iteration, so a long fixed step needs many.
  const int most = adaptive ? 15 : 200;
  check(SNESSetTolerances(snes, 0, adaptive ? 1e-6 : 1e-8, adaptive ? 1e-9 : 1e-12, most, 100000));
  // Backtracking stalls at the kinks of a melting range or of k, and a shorter step is the better cure.
  if (type_of(snes) == SNESNEWTONLS && (adaptive || equation_.model().conduction().has_pieces()))
    use_line_search(snes, adaptive ? SNESLINESEARCHBASIC : SNESLINESEARCHL2, most);
  check(SNESGetKSP(snes, &outer_));
  check(KSPSetOptionsPrefix(outer_, "stage_"));
  check(KSPSetType(outer_, any_option_starts("-snes_mf") ? KSPFGMRES : KSPPREONLY));
  check(KSPGetPC(outer_, &pc));
  make_shell(pc, [this](Vec r, Vec x) { solve(r, x); });
  inexact_newton_ = any_option_starts("-snes_ksp_ew");
}

/// Where a formula of T has no value, an infinite rate makes Newton's method, or else the step, draw back.
void StageSolver::rate(double time, Vec state, Vec result)
{
  try {
    equation_.rate(time, state, result);
  } catch (const Error& error) {
    if (equation_.is_linear() || error.status() == Status::failed) throw;
    if (error.status() == Status::bad_input) range_error_ = error.what();
    std::ranges::fill(WriteView(result), HUGE_VAL);
  }
}

/// SNES asks for this where it has just evaluated the rate.
void StageSolver::linearise(double shift)
{
  shift_ = shift;
  Operator& system = linear_.system();
  if (system.version() > 0 && !equation_.stiffness_changes()) return system.set_shift(shift);
  Vec temperature = equation_.latest_temperature();
  capacity_ = equation_.storage().capacity(ReadView(temperature).data());
  calor::linearise(system, equation_.balance(), temperature, Linearisation::newton, &capacity_, shift);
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
  for (std::ptrdiff_t tally = heat.size(); tally < out.size(); ++tally) out[tally] = shift_ * in[tally];
}

void StageSolver::solve(Vec r, Vec x)
{
  if (linear_.system().version() == 0)
    throw bad_input("-snes_mf and -snes_fd leave an implicit step without its preconditioner: use -snes_mf_operator");
  const int length = capacity_.box().extent(0);
  const ReadView in(r);
  {
    const WriteView heat(heat_);
    for_nodes([&](int, int, std::ptrdiff_t first, const Scales& row) {
      for (int i = 0; i < length; ++i) heat[first + i] = row.free[i] * row.reference[i] * in[first + i];
    });
  }
  if (double tolerance = 0; inexact_newton_) {
    check(KSPGetTolerances(outer_, &tolerance, nullptr, nullptr, nullptr));
    set_relative_tolerance(linear_.ksp(), tolerance);
  }
  ++solves_;
  PC pc = nullptr;
  check(KSPGetPC(outer_, &pc));
  check(PCSetFailedReason(pc, linear_.solve(heat_, change_) ? PC_NOERROR : PC_SUBPC_ERROR));

  // The tallies' rows follow: the change of all the heat that comes in is minus the sum of K dT.
  check(MatMult(linear_.system().matrix(), change_, heat_));
  const ReadView change(change_), heat(heat_);
  const WriteView out(x);
  ThreadSum all_lost, source_lost;
  for_nodes([&](int j, int k, std::ptrdiff_t first, const Scales& row) {
    const double* source_film = equation_.balance().loads().table.row(j, k)[Loads::source_film];
    double all = 0, source = 0;
#pragma omp simd reduction(+ : all, source)
    for (int i = 0; i < length; ++i) {
      const double stored = row.capacity[i] * change[first + i];
      out[first + i] = row.inverse_reference[i] * stored + (1 - row.free[i]) / shift_ * in[first + i];
      all += row.free[i] * (heat[first + i] - shift_ * stored);
      source += row.free[i] * source_film[i] * change[first + i];
    }
    all_lost.add(all);
    source_lost.add(source);
  });
  const auto settle = [&](HeatEquation::Tally tally, double lost) {
    out[heat.size() + tally] = (in[heat.size() + tally] - equation_.tally_unit() * lost) / shift_;
  };
  settle(HeatEquation::source_tally, source_lost.total());
  settle(HeatEquation::boundary_tally, all_lost.total() - source_lost.total());
}

}  // namespace calor
