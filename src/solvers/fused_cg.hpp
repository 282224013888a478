// -ksp_type cgfused: conjugate gradients around gmg, in two passes over memory besides the cycle.
//
// The solution and the residual are double. The search direction has the cycle's precision, but A times it is formed
// in double, so the residual stays true to the solution. That product is formed twice, and never stored.
#pragma once

#include <petscksp.h>

namespace calor {

inline constexpr const char* fused_cg_name = "cgfused";

void install_fused_cg(KSP ksp);

/// While this is on, a cgfused solver takes its right-hand side for the residual of the guess. It adds to the guess and
/// keeps the residual where it is, which saves a vector and several passes over memory.
void start_from_residual(KSP ksp, bool on);

/// Makes a cgfused solver start from a full multigrid cycle, and stop once what is left of the algebraic error is
/// small beside the discretisation error. That is judged from how far the two finest levels' solutions differ.
void stop_at_discretisation_error(KSP ksp);

}  // namespace calor
