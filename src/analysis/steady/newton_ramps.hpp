// Loads that jump with T, such as a heater that stops at a cap.
//
// Where nodes come to rest on the jump, neither side's value balances them. So each jump is a narrow ramp, on which
// they find the part that does.
#pragma once

#include "analysis/steady/newton.hpp"

namespace calor {

/// Collective. Continuation from wide ramps towards those of `balance`. Leaves in `temperature`, on which `newton`
/// works, a guess that is good enough for those, if it can.
void narrow_ramps(const Balance& balance, Newton& newton, Vec temperature);

}  // namespace calor
