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
/// It runs after each solve, before the viewers. An empty function removes it.
void set_post_solve(KSP ksp, std::function<void()> after);

using VectorMap = std::function<void(Vec in, Vec out)>;

/// A square shell matrix for vectors like `layout`.
Handle<Mat> create_shell(Vec layout, VectorMap multiply);
void make_shell(PC pc, VectorMap apply);

void set_residual(SNES snes, Vec residual, VectorMap evaluate);
/// `linearise` brings `matrix` up to date.
void set_jacobian(SNES snes, Mat matrix, std::function<void(Vec)> linearise);

double time_of(TS ts);
Vec solution_of(TS ts);

}  // namespace calor
