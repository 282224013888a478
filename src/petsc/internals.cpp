// Private headers: only files of this folder include them.
#include "petsc/internals.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include <array>
#include <cmath>

#include "petsc/attach.hpp"

namespace calor {
namespace {

constexpr const char* tag = "calor_implementation";

template <class Implementation, class Object>
Implementation& self(Object object)
{
  return *static_cast<Implementation*>(attached(as_object(object), tag));
}

template <class Object>
PetscErrorCode forget(Object object)
{
  return PetscObjectCompose(as_object(object), tag, nullptr);
}

// PETSc's macros want a variable of this name. Its type changed in 3.23, hence `auto`.
void read_setting(auto PetscOptionsObject, const Setting& setting)
{
  const auto& [name, help, value] = setting;
  if (const auto* real = std::get_if<double*>(&value)) {
    check(PetscOptionsReal(name, help, nullptr, **real, *real, nullptr));
  } else if (const auto* integer = std::get_if<int*>(&value)) {
    PetscInt wide = **integer;
    check(PetscOptionsInt(name, help, nullptr, wide, &wide, nullptr));
    **integer = int(wide);
  } else if (const auto* flag = std::get_if<bool*>(&value)) {
    auto truth = PetscBool(**flag);
    check(PetscOptionsBool(name, help, nullptr, truth, &truth, nullptr));
    **flag = truth;
  } else {
    std::string& word = *std::get<std::string*>(value);
    std::array<char, 64> given{};
    PetscBool set = PETSC_FALSE;
    check(PetscOptionsString(name, help, nullptr, word.c_str(), given.data(), given.size(), &set));
    if (set) word = given.data();
  }
}

void view_lines(const std::vector<std::string>& lines, PetscViewer viewer)
{
  PetscBool ascii = PETSC_FALSE;
  check(PetscObjectTypeCompare(as_object(viewer), PETSCVIEWERASCII, &ascii));
  for (const std::string& line : lines)
    if (ascii) check(PetscViewerASCIIPrintf(viewer, "  %s\n", line.c_str()));
}

}  // namespace

void install(PC pc, std::shared_ptr<Preconditioner> implementation)
{
  attach(as_object(pc), tag, std::move(implementation));
  pc->ops->destroy = forget<PC>;
  pc->ops->setup = [](PC p) { return callback([&] { self<Preconditioner>(p).set_up(p->pmat); }); };
  pc->ops->presolve = [](PC p, KSP ksp, Vec, Vec) {
    return callback([&] { self<Preconditioner>(p).begin_solve(ksp); });
  };
  pc->ops->postsolve = [](PC p, KSP, Vec, Vec) { return callback([&] { self<Preconditioner>(p).end_solve(); }); };
  pc->ops->apply = [](PC p, Vec x, Vec y) { return callback([&] { self<Preconditioner>(p).apply(x, y, false); }); };
  pc->ops->applytranspose = [](PC p, Vec x, Vec y) {
    return callback([&] { self<Preconditioner>(p).apply(x, y, true); });
  };
  pc->ops->view = [](PC p, PetscViewer viewer) {
    return callback([&] { view_lines(self<Preconditioner>(p).describe(), viewer); });
  };
  pc->ops->setfromoptions = [](PC p, auto items) -> PetscErrorCode {
    return callback([&] {
      for (const Setting& setting : self<Preconditioner>(p).settings()) read_setting(items, setting);
    });
  };
}

Preconditioner* implementation_of(PC pc) { return static_cast<Preconditioner*>(attached(as_object(pc), tag)); }

void install(KSP ksp, std::function<void(KSP)> solve)
{
  attach(as_object(ksp), tag, std::make_shared<std::function<void(KSP)>>(std::move(solve)));
  check(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 3));
  ksp->ops->destroy = forget<KSP>;
  ksp->ops->setup = [](KSP) { return PetscErrorCode(0); };
  ksp->ops->solve = [](KSP k) { return callback([&] { self<std::function<void(KSP)>>(k)(k); }); };
  ksp->ops->buildsolution = KSPBuildSolutionDefault;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
}

bool report_iteration(KSP ksp, int iteration, double residual_norm)
{
  ksp->its = iteration;
  ksp->rnorm = residual_norm;
  check(KSPLogResidualHistory(ksp, residual_norm));
  check(KSPMonitor(ksp, iteration, residual_norm));
  check(ksp->converged(ksp, iteration, residual_norm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && iteration >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  return ksp->reason != KSP_CONVERGED_ITERATING;
}

void end_solve(KSP ksp, KSPConvergedReason reason) { ksp->reason = reason; }

bool supports_norm(KSP ksp, KSPNormType norm, PCSide side) { return ksp->normsupporttable[norm][side] != 0; }

// Version difference: 3.25 asks what the DM is inactive for.
void attach_layout(KSP ksp, DM dm)
{
  check(KSPSetDM(ksp, dm));
#if PETSC_VERSION_GE(3, 25, 0)
  check(KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, PETSC_FALSE));
#else
  check(KSPSetDMActive(ksp, PETSC_FALSE));
#endif
}

void set_option(const std::string& name, const std::string& value)
{
  check(PetscOptionsSetValue(nullptr, name.c_str(), value.empty() ? nullptr : value.c_str()));
}

void mark_changed(PetscObject object) { check(PetscObjectStateIncrease(object)); }

}  // namespace calor
