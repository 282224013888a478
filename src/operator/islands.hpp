// Finds solid that has no way to lose heat, and so no steady state.
#pragma once

#include "operator/balance.hpp"

namespace calor {

/// Collective. Names a connected body that has no held node and no heat flow that depends on its T, if there is one.
std::optional<std::string> why_no_steady_state(const Balance& balance);

}  // namespace calor
