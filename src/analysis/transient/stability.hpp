// The largest stable step of an explicit method.
#pragma once

#include <petscts.h>

namespace calor {

/// The largest step times decay rate at which a TS is stable: 2 for forward Euler, infinite for rkl2 or bdf.
double stability_interval(TS ts);

}  // namespace calor
