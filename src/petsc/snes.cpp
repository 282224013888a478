// Backtracking by a parabola through the squared norm: Dennis and Schnabel, Numerical Methods for Unconstrained
// Optimization and Nonlinear Equations (1983), section 6.3.
#include "petsc/snes.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/attach.hpp"

namespace calor {
namespace {

void search_in_place(SNESLineSearch search, bool backtracks)
{
  SNES snes = nullptr;
  Vec x = nullptr, f = nullptr, step = nullptr;
  PetscViewer monitor = nullptr;
  PetscBool changed = PETSC_FALSE;
  double before = 0, length = 1;
  check(SNESLineSearchGetSNES(search, &snes));
  check(SNESLineSearchGetVecs(search, &x, &f, &step, nullptr, nullptr));
  check(SNESLineSearchGetDefaultMonitor(search, &monitor));
  check(SNESLineSearchGetDamping(search, &length));
  check(SNESLineSearchGetNorms(search, nullptr, &before, nullptr));
  check(SNESLineSearchPreCheck(search, x, step, &changed));
  const double size = norm_of(x), step_size = norm_of(step);

  double taken = 0;
  for (int trial = 0; trial < 40 && length > 1e-12; ++trial) {
    check(VecAXPY(x, std::exchange(taken, length) - length, step));
    check(SNESComputeFunction(snes, x, f));
    const double norm = norm_of(f);
    if (monitor) check(PetscViewerASCIIPrintf(monitor, "    Line search: length %g, norm %e\n", length, norm));
    if (!std::isfinite(norm)) {
      length /= 2;
      continue;
    }
    const bool falls = norm <= (1 - 1e-4 * length) * before;
    const bool is_rounding = !falls && step_size <= 1e-10 * size;  // a step of no size then ends the solve
    if (falls || is_rounding || !backtracks) {
      check(SNESLineSearchSetLambda(search, length));
      check(SNESLineSearchSetNorms(search, size, norm, is_rounding ? 0 : step_size));
      return check(SNESLineSearchSetReason(search, SNES_LINESEARCH_SUCCEEDED));
    }
    const double growth = std::min(norm / before, 1e3);
    length *= std::clamp(length / (growth * growth - 1 + 2 * length), 0.1, 0.5);
  }
  check(VecAXPY(x, taken, step));
  check(SNESLineSearchSetNorms(search, 0, before, step_size));
  check(SNESLineSearchSetReason(search, SNES_LINESEARCH_FAILED_REDUCT));
}

template <bool backtracks>
PetscErrorCode apply_search(SNESLineSearch search, void* /*context*/)
{
  return callback([&] { search_in_place(search, backtracks); });
}

}  // namespace

SNESLineSearch line_search_of(SNES snes)
{
  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes, &search));
  return search;
}

// Version difference: in 3.25 such a search returns before it has set its norms. SNES then finds the short last step of
// an earlier solve there, and calls that convergence. So they are cleared before each search.
void guard_line_search(SNES snes, VectorMap adjust)
{
  const auto precheck = [](SNESLineSearch search, Vec x, Vec step, PetscBool* changed, void* context) {
    return callback([&] {
      double residual = 0;
      check(SNESLineSearchGetNorms(search, nullptr, &residual, nullptr));
      check(SNESLineSearchSetNorms(search, 0, residual, 0));
      const VectorMap& change = *static_cast<VectorMap*>(context);
      *changed = change ? PETSC_TRUE : PETSC_FALSE;
      if (change) change(x, step);
    });
  };
  const auto kept = std::make_shared<VectorMap>(std::move(adjust));
  attach(as_object(snes), "calor_adjust_step", kept);
  check(SNESLineSearchSetPreCheck(line_search_of(snes), precheck, kept.get()));
}

// Version differences: 3.21 renamed the shell's setter, and 3.24 the secant search.
void use_line_search(SNES snes, LineSearch kind)
{
  SNESLineSearch search = line_search_of(snes);
  if (kind == LineSearch::secant)
    return check(SNESLineSearchSetType(search, PETSC_VERSION_GE(3, 24, 0) ? "secant" : "l2"));
  check(SNESLineSearchSetType(search, SNESLINESEARCHSHELL));
  const auto apply = kind == LineSearch::backtracking ? apply_search<true> : apply_search<false>;
#if PETSC_VERSION_GE(3, 21, 0)
  check(SNESLineSearchShellSetApply(search, apply, nullptr));
#else
  check(SNESLineSearchShellSetUserFunc(search, apply, nullptr));
#endif
}

}  // namespace calor
