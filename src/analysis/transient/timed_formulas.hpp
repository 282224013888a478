// The formulas in which a load or a property can change piece as time goes on.
#pragma once

#include "operator/model.hpp"

namespace calor {

/// The same on every rank. Empty if nothing depends on t.
std::vector<Expression> formulas_of_time(const Model& model);

}  // namespace calor
