#include "petsc/ts.hpp"

// Private header: for a new type's operations and rejections, and the count of monitors. No public call reaches them.
#include <petsc/private/tsimpl.h>

#include "petsc/attach.hpp"
#include "petsc/internals.hpp"

namespace calor {
namespace {

template <class Value>
Value& give_to_ts(TS ts, const char* name, Value value)
{
  auto kept = std::make_shared<Value>(std::move(value));
  attach(as_object(ts), name, kept);
  return *kept;
}

template <class Value>
Value& part_of_ts(TS ts, const char* name)
{
  return *static_cast<Value*>(attached(as_object(ts), name));
}

constexpr const char* method_tag = "calor_method";

void step_with_method(TS ts)
{
  auto& method = part_of_ts<OneStepMethod>(ts, method_tag);
  TSAdapt adapt = controller_of(ts);
  const double time = time_of(ts);
  Vec state = solution_of(ts);
  for (int rejections = 0; ts->max_reject < 0 || rejections <= ts->max_reject; ++rejections, ++ts->reject) {
    double step = 0;
    check(TSGetTimeStep(ts, &step));
    method.advance(time, step, state);
    double next_step = step;
    PetscBool accepted = PETSC_TRUE;
    check(TSAdaptCandidatesClear(adapt));
    check(TSAdaptCandidateAdd(adapt, nullptr, std::max(method.adaptive_order(), 1), 1, 1, 1, PETSC_TRUE));
    check(TSAdaptChoose(adapt, ts, step, nullptr, &next_step, &accepted));
    check(TSSetTimeStep(ts, next_step));
    if (accepted) return check(TSSetTime(ts, time + step));
    method.take_back(state);
  }
  check(TSSetConvergedReason(ts, TS_DIVERGED_STEP_REJECTED));
}

/// Version difference: from 3.21, TSStep() copies the state before each step, unless it would copy it onto itself.
/// This saves 20% of the memory and a third of the time of 100 steps of ftcs on 200^3 nodes, with PETSc 3.25.
PetscErrorCode keep_no_copy([[maybe_unused]] TS ts)
{
#if PETSC_VERSION_GE(3, 21, 0)
  if (ts->vec_sol0) return PetscErrorCode(0);
  ts->vec_sol0 = ts->vec_sol;
  return PetscObjectReference(as_object(ts->vec_sol));
#else
  return PetscErrorCode(0);
#endif
}

struct ImplicitParts {
  StageSystem system;
  bool finds_slope = false;
};

/// Whether SNES is solving  change = rate(t, state)  for `change` itself, as dirk does to find its first slope. The
/// Jacobian is then the identity, whatever shift comes with it.
bool is_unknown(TS ts, Vec change)
{
  SNES snes = nullptr;
  Vec unknown = nullptr;
  check(TSGetSNES(ts, &snes));
  check(SNESGetSolution(snes, &unknown));
  return unknown == change;
}

template <class Get, class Set>
void copy_variant(TS from, TS to, Get get, Set set)
{
  const char* variant = nullptr;
  check(get(from, &variant));
  check(set(to, variant));
}

}  // namespace

void set_rate(TS ts, RateFunction rate)
{
  const auto call = [](TS, PetscReal time, Vec state, Vec result, void* self) {
    return callback([&] { (*static_cast<RateFunction*>(self))(time, state, result); });
  };
  check(TSSetRHSFunction(ts, nullptr, call, &give_to_ts(ts, "calor_rate", std::move(rate))));
}

KSP set_stage_system(TS ts, StageSystem system)
{
  ImplicitParts& parts = give_to_ts(ts, "calor_stages", ImplicitParts{std::move(system)});
  const auto residual = [](TS t, PetscReal time, Vec state, Vec change, Vec result, void* self) {
    return callback([&] {
      static_cast<ImplicitParts*>(self)->system.rate(std::max(time, time_of(t)), state, result);
      check(VecAYPX(result, -1, change));
    });
  };
  const auto jacobian = [](TS t, PetscReal, Vec, Vec change, PetscReal shift, Mat used, Mat ours, void* self) {
    return callback([&] {
      auto& own = *static_cast<ImplicitParts*>(self);
      own.finds_slope = is_unknown(t, change);
      own.system.linearise(shift);
      // That undoes any scaling of ours, and gives the matrix of -snes_mf_operator its new point.
      for (Mat matrix : {ours, used == ours ? nullptr : used}) {
        if (matrix) check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
        if (matrix) check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
      }
    });
  };
  const Handle<Mat> matrix = create_shell(solution_of(ts), parts.system.multiply);
  check(TSSetIFunction(ts, nullptr, residual, &parts));
  check(TSSetIJacobian(ts, matrix, matrix, jacobian, &parts));
#if PETSC_VERSION_GE(3, 20, 0)
  // Version difference: without an explicit part arkimex acts as dirk does, and has fewer tableaux.
  if (type_of(ts) == TSARKIMEX) set_rate(ts, [](double, Vec, Vec rate) { check(VecZeroEntries(rate)); });
#endif

  SNES snes = nullptr;
  KSP ksp = nullptr;
  PC pc = nullptr;
  check(TSGetSNES(ts, &snes));
  check(SNESSetType(snes, SNESKSPONLY));
  check(SNESGetKSP(snes, &ksp));
  check(KSPSetType(ksp, KSPPREONLY));
  check(KSPGetPC(ksp, &pc));
  make_shell(pc, [&parts](Vec r, Vec x) { parts.finds_slope ? check(VecCopy(r, x)) : parts.system.solve(r, x); });
  return ksp;
}

void set_stage_hook(TS ts, std::function<void()> before)
{
  give_to_ts(ts, "calor_stage_hook", std::move(before));
  check(
      TSSetPreStage(ts, [](TS t, PetscReal) { return callback(part_of_ts<decltype(before)>(t, "calor_stage_hook")); }));
}

void set_stage_test(TS ts, std::function<bool()> is_sound)
{
  give_to_ts(ts, "calor_stage_test", std::move(is_sound));
  check(TSAdaptSetCheckStage(controller_of(ts), [](TSAdapt, TS t, PetscReal, Vec, PetscBool* accept) {
    return callback([&] { *accept = PetscBool(part_of_ts<decltype(is_sound)>(t, "calor_stage_test")()); });
  }));
}

void set_method(TS ts, const char* name, OneStepMethod& method)
{
  check(TSRegister(name, [](TS) { return PetscErrorCode(0); }));
  check(TSSetType(ts, name));
  if (method.adaptive_order() > 0)
    ts->ops->evaluatestep = [](TS t, PetscInt /*order*/, Vec result, PetscBool* done) {
      if (done) *done = PETSC_TRUE;
      return callback([&] { part_of_ts<OneStepMethod>(t, method_tag).lower_order_state(solution_of(t), result); });
    };
  attach_pointer(as_object(ts), method_tag, &method);
  ts->ops->setup = keep_no_copy;
  ts->ops->step = [](TS t) { return callback([&] { step_with_method(t); }); };
}

Handle<TS> serial_copy(TS ts, Vec state)
{
  Handle<TS> copy;
  const std::string type = type_of(ts);
  check(TSCreate(PETSC_COMM_SELF, copy.out()));
  check(TSSetOptionsPrefix(copy, "calor_serial_"));
  check(TSSetType(copy, type.c_str()));
  check(TSSetSolution(copy, state));
  PetscInt count = 0;
  PetscBool flag = PETSC_FALSE;
  std::array<double, 3> numbers{};
  if (type == TSRK) copy_variant(ts, copy, TSRKGetType, TSRKSetType);
  if (type == TSROSW) copy_variant(ts, copy, TSRosWGetType, TSRosWSetType);
#if PETSC_VERSION_GE(3, 20, 0)
  if (type == TSDIRK) copy_variant(ts, copy, TSDIRKGetType, TSDIRKSetType);
#endif
  if (type == TSARKIMEX) {
    copy_variant(ts, copy, TSARKIMEXGetType, TSARKIMEXSetType);
    check(TSARKIMEXGetFullyImplicit(ts, &flag));
    check(TSARKIMEXSetFullyImplicit(copy, flag));
  } else if (type == TSSSP) {
    copy_variant(ts, copy, TSSSPGetType, TSSSPSetType);
    check(TSSSPGetNumStages(ts, &count));
    check(TSSSPSetNumStages(copy, count));
  } else if (type == TSBDF) {
    check(TSBDFGetOrder(ts, &count));
    check(TSBDFSetOrder(copy, count));
  } else if (type == TSTHETA) {
    check(TSThetaGetTheta(ts, numbers.data()));
    check(TSThetaSetTheta(copy, numbers[0]));
    check(TSThetaGetEndpoint(ts, &flag));
    check(TSThetaSetEndpoint(copy, flag));
  } else if (type == TSALPHA) {
    check(TSAlphaGetParams(ts, numbers.data(), &numbers[1], &numbers[2]));
    check(TSAlphaSetParams(copy, numbers[0], numbers[1], numbers[2]));
  }
  check(TSAdaptSetType(controller_of(copy), TSADAPTNONE));
  check(TSSetMaxSteps(copy, 1));  // TSStep() wants an end, but does not heed it
  check(TSSetExactFinalTime(copy, TS_EXACTFINALTIME_STEPOVER));
  return copy;
}

TSAdapt controller_of(TS ts)
{
  TSAdapt adapt = nullptr;
  check(TSGetAdapt(ts, &adapt));
  return adapt;
}

/// Only an option can set the norm. It is withdrawn again, so that a later TS can have another default.
void set_from_options(TS ts, NormType error_norm)
{
  constexpr const char* name = "-ts_adapt_wnormtype";
  PetscBool is_given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name, &is_given));
  if (!is_given) set_option(name, NormTypes[error_norm]);
  const PetscErrorCode code = TSSetFromOptions(ts);
  if (!is_given) check(PetscOptionsClearValue(nullptr, name));
  check(code);
}

bool has_monitors(TS ts) { return ts->numbermonitors > 0; }

}  // namespace calor
