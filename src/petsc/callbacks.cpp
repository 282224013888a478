#include "petsc/callbacks.hpp"

#include "petsc/attach.hpp"
#include "petsc/internals.hpp"

namespace calor {
namespace {

/// Gives `function` to `owner`, and returns it as a callback's context.
template <class Object, class Function>
void* keep(Object owner, Function function, const char* name = nullptr)
{
  auto kept = std::make_shared<Function>(std::move(function));
  attach(as_object(owner), name ? name : text("calor_callback_", kept.get()).c_str(), kept);
  return kept.get();
}

template <class Function, class... Arguments>
PetscErrorCode run(void* context, Arguments... arguments)
{
  return callback([&] { (*static_cast<Function*>(context))(arguments...); });
}

/// With -snes_mf_operator the Jacobian is PETSc's own, and takes its new point from this.
void assemble_if_other(Mat jacobian, Mat ours)
{
  if (jacobian == ours) return;
  check(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY));
}

}  // namespace

void watch(KSP ksp, std::function<void(int)> monitor)
{
  const auto call = [](KSP, PetscInt iteration, PetscReal, void* self) {
    return run<decltype(monitor)>(self, int(iteration));
  };
  check(KSPMonitorSet(ksp, call, keep(ksp, std::move(monitor)), nullptr));
}

void watch(SNES snes, std::function<void(int)> monitor)
{
  const auto call = [](SNES, PetscInt iteration, PetscReal, void* self) {
    return run<decltype(monitor)>(self, int(iteration));
  };
  check(SNESMonitorSet(snes, call, keep(snes, std::move(monitor)), nullptr));
}

void set_convergence_test(KSP ksp, std::function<KSPConvergedReason(int, double)> test)
{
  const auto call = [](KSP, PetscInt iteration, PetscReal residual, KSPConvergedReason* reason, void* self) {
    return callback([&] { *reason = (*static_cast<decltype(test)*>(self))(int(iteration), residual); });
  };
  check(KSPSetConvergenceTest(ksp, call, keep(ksp, std::move(test)), nullptr));
}

void set_relative_tolerance(KSP ksp, double tolerance)
{
  double absolute = 0, divergence = 0;
  PetscInt most = 0;
  check(KSPGetTolerances(ksp, nullptr, &absolute, &divergence, &most));
  check(KSPSetTolerances(ksp, tolerance, absolute, divergence, most));
}

void set_post_solve(KSP ksp, std::function<void()> after)
{
  if (!after) return check(KSPSetPostSolve(ksp, nullptr, nullptr));
  const auto call = [](KSP, Vec, Vec, void* self) { return run<decltype(after)>(self); };
  check(KSPSetPostSolve(ksp, call, keep(ksp, std::move(after), "calor_post_solve")));
}

Handle<Mat> create_shell(Vec layout, VectorMap multiply)
{
  PetscInt local = 0, total = 0;
  check(VecGetLocalSize(layout, &local));
  check(VecGetSize(layout, &total));
  Handle<Mat> matrix;
  check(MatCreateShell(PetscObjectComm(as_object(layout)), local, local, total, total, nullptr, matrix.out()));
  keep(Mat(matrix), std::move(multiply), "calor_multiply");
  set_operation(
      matrix, MATOP_MULT,
      +[](Mat A, Vec x, Vec y) { return run<VectorMap>(attached(as_object(A), "calor_multiply"), x, y); });
  return matrix;
}

void make_shell(PC pc, VectorMap apply)
{
  check(PCSetType(pc, PCSHELL));
  keep(pc, std::move(apply), "calor_apply");
  check(PCShellSetApply(
      pc, [](PC p, Vec x, Vec y) { return run<VectorMap>(attached(as_object(p), "calor_apply"), x, y); }));
}

void set_residual(SNES snes, Vec residual, VectorMap evaluate)
{
  const auto call = [](SNES, Vec x, Vec f, void* self) { return run<VectorMap>(self, x, f); };
  check(SNESSetFunction(snes, residual, call, keep(snes, std::move(evaluate))));
}

void set_jacobian(SNES snes, Mat matrix, std::function<void(Vec)> linearise)
{
  const auto call = [](SNES, Vec x, Mat jacobian, Mat ours, void* self) {
    return callback([&] {
      (*static_cast<decltype(linearise)*>(self))(x);
      assemble_if_other(jacobian, ours);
    });
  };
  check(SNESSetJacobian(snes, matrix, matrix, call, keep(snes, std::move(linearise))));
}

double time_of(TS ts)
{
  double time = 0;
  check(TSGetTime(ts, &time));
  return time;
}

Vec solution_of(TS ts)
{
  Vec state = nullptr;
  check(TSGetSolution(ts, &state));
  return state;
}

}  // namespace calor
