// The largest stable step of an explicit method.
#pragma once

#include <petscts.h>

namespace calor {

/// The largest step times decay rate at which a method of PETSc's is stable: 2 for euler, infinite for bdf.
double stability_interval(TS ts);

}  // namespace calor
