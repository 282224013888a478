// PETSc's solvers from C++: their callbacks, and settings that take several calls. A callback lives as long as its
// object, and may throw.
#pragma once

#include <petscts.h>

#include <functional>

#include "petsc/handle.hpp"

namespace calor {

/// Adds a monitor, which gets the iteration's number.
void watch(KSP ksp, std::function<void(int)> monitor);
void watch(SNES snes, std::function<void(int)> monitor);

void set_convergence_test(KSP ksp, std::function<KSPConvergedReason(int iteration, double residual)> test);
void set_relative_tolerance(KSP ksp, double tolerance);
void set_most_iterations(KSP ksp, PetscInt most);
/// It runs after each solve, before the viewers. An empty function removes it.
void set_post_solve(KSP ksp, std::function<void()> after);
void use_line_search(SNES snes, SNESLineSearchType type, PetscInt most_iterations);

using VectorMap = std::function<void(Vec in, Vec out)>;

/// A square shell matrix for vectors like `layout`.
Handle<Mat> create_shell(Vec layout, VectorMap multiply);
void make_shell(PC pc, VectorMap apply);

void set_residual(SNES snes, Vec residual, VectorMap evaluate);
/// `limit(x, step)` may change the step that SNES is about to subtract.
void set_step_limiter(SNES snes, VectorMap limit);
/// `linearise` brings `matrix` up to date.
void set_jacobian(SNES snes, Mat matrix, std::function<void(Vec)> linearise);

using Rate = std::function<void(double time, Vec state, Vec rate)>;

/// du/dt = rate(t, u), for an explicit method.
void set_explicit(TS ts, Rate rate);
/// The same for an implicit one. `linearise` makes `matrix` the shift less the rate's derivative.
void set_implicit(TS ts, Rate rate, Mat matrix, std::function<void(double shift)> linearise);
void set_step_hooks(TS ts, std::function<void()> before, std::function<void()> after);

double time_of(TS ts);
Vec solution_of(TS ts);

}  // namespace calor
