// All that needs PETSc's private headers: new PC and KSP types written as C++ classes, and a few small favours.
#pragma once

#include <petscts.h>

#include <functional>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "petsc/handle.hpp"

namespace calor {

/// An option of a solver type. It takes the object's prefix, and shows in -help.
struct Setting {
  const char* name;
  const char* help;
  std::variant<double*, int*, bool*, std::string*> value;
};

class Preconditioner {
public:
  virtual ~Preconditioner() = default;
  virtual std::vector<Setting> settings() = 0;
  virtual void set_up(Mat matrix) = 0;
  /// These two enclose each KSPSolve() whose own preconditioner it is.
  virtual void begin_solve(KSP /*ksp*/) {}
  virtual void end_solve() {}
  virtual void apply(Vec residual, Vec correction, bool transposed) = 0;
  /// Lines for -ksp_view.
  [[nodiscard]] virtual std::vector<std::string> describe() const = 0;
};

void install(PC pc, std::shared_ptr<Preconditioner> implementation);
/// Null for a PC of one of PETSc's own types.
Preconditioner* implementation_of(PC pc);

/// `solve` uses the unpreconditioned norm, and reports through the two functions that follow.
void install(KSP ksp, std::function<void(KSP)> solve);
/// Runs the monitors and the convergence test. Returns whether the solve is over.
bool report_iteration(KSP ksp, int iteration, double residual_norm);
void end_solve(KSP ksp, KSPConvergedReason reason);
bool supports_norm(KSP ksp, KSPNormType norm, PCSide side);

/// Attaches a DM for its layout alone: the KSP does not ask it for operators or vectors' values.
void attach_layout(KSP ksp, DM dm);

/// The one way to reach a nested solver that PETSc has yet to make. An empty value stands for a bare flag.
void set_option(const std::string& name, const std::string& value);

/// Tells PETSc that a shell matrix has new values.
void mark_changed(PetscObject object);

/// Collective. Zeros, on memory from allocate_pages().
Handle<Vec> create_paged_vector(MPI_Comm comm, PetscInt local, PetscInt total);

/// Spreads the dot product and the 2-norm over the threads, in `vector` and its duplicates.
void use_threads(Vec vector);

// Version difference: 3.24 gave the function pointer a return type.
#if PETSC_VERSION_GE(3, 24, 0)
using ErasedOperation = PetscErrorCodeFn*;
#else
using ErasedOperation = void (*)();
#endif

template <class Function>
void set_operation(Mat matrix, MatOperation operation, Function* function)
{
  check(MatShellSetOperation(matrix, operation,
                             reinterpret_cast<ErasedOperation>(reinterpret_cast<void (*)()>(function))));
}

template <class Function>
void set_operation(Vec vector, VecOperation operation, Function* function)
{
  check(VecSetOperation(vector, operation, reinterpret_cast<ErasedOperation>(reinterpret_cast<void (*)()>(function))));
}

}  // namespace calor
