// The largest stable step of an explicit method.
#pragma once

#include <petscts.h>

#include <string_view>

#include "operator/stiffness.hpp"

namespace calor {

bool is_explicit(std::string_view ts_type);

/// The largest step times decay rate at which a TS is stable: 2 for forward Euler, infinite for rkl2 or bdf.
double stability_interval(TS ts);

}  // namespace calor
