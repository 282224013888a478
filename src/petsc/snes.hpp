// Line searches for SNES. A callback lives as long as its SNES, and may throw. Every function is collective.
#pragma once

#include "petsc/callbacks.hpp"

namespace calor {

SNESLineSearch line_search_of(SNES snes);

/// Makes a line search that meets an infinite residual end as a failure, whatever its type and PETSc's version.
/// `adjust(x, step)`, if given, may change each step before it is searched along. It is to be subtracted.
void guard_line_search(SNES snes, VectorMap adjust = {});

enum class LineSearch {
  backtracking,  ///< until the residual's norm has fallen
  whole_steps,   ///< shortened only where the residual is not finite
  secant         ///< PETSc's, towards the least norm
};

/// The first two move the solution in place, which saves two vectors, and are of PETSc's type `shell`.
void use_line_search(SNES snes, LineSearch kind);

}  // namespace calor
