// A DMDA that costs nothing until something needs its index maps.
#pragma once

#include <petscdmda.h>

#include <functional>

#include "petsc/handle.hpp"

namespace calor {

struct DmdaHooks {
  PetscInt local_size = 0, size = 0;  ///< of a global vector
  bool threaded = false;              ///< whether its vectors' dot products and norms use the threads
  /// Collective. Gives the DMDA its coordinates, when a viewer first needs them.
  std::function<void(DM)> set_coordinates;
};

/// Puts off DMSetUp(), which builds the scatter and the local-to-global map, until an operation of `dmda` needs them.
/// Global vectors do not: they lie on memory from allocate_pages(), and viewers still see them in natural order.
void set_up_lazily(DM dmda, DmdaHooks hooks);

}  // namespace calor
