// Loads that jump with T, such as a heater that stops at a cap.
//
// Where nodes come to rest on the jump, neither side's value balances them. So each jump becomes a ramp, a millionth as
// wide as its temperature is high, on which they find the part that does.
#pragma once

#include "analysis/steady/newton.hpp"

namespace calor {

/// A model whose loads have ramps in place of jumps.
struct RampedModel {
  /// Collective. The ramps are `widening` times their usual width.
  explicit RampedModel(const Model& sharp, double widening = 1);

  Problem ramped_problem;
  Model ramped_model;
};

/// Collective. Continuation from wide ramps towards the usual ones. Leaves in `temperature`, on which `newton` works, a
/// guess that is good enough for those, if it can.
void narrow_ramps(const Model& sharp, const Balance& balance, Newton& newton, Vec temperature);

}  // namespace calor
