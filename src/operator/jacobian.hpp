// The derivative of the heat balance, on the free nodes.
#pragma once

#include "operator/balance.hpp"
#include "operator/kernels/operator.hpp"

namespace calor {

/// How to linearise k(T): exactly; with k frozen, which is symmetric and converges from further away; or exactly, and
/// transposed.
enum class Linearisation { newton, picard, adjoint };

/// Collective. Gives `target` the derivative of minus the gain, plus `shift` times `capacity`, if there is one.
/// `balance` must be up to date for `temperature`.
void linearise(Operator& target, const Balance& balance, Vec temperature, Linearisation how,
               const RowTable<double>* capacity = nullptr, double shift = 0);

/// Collective. The gradient by the temperatures of the sum of `weights` times the heat that each node conducts away,
/// held nodes included. `balance` must be up to date for `temperature`.
void apply_transposed_outflow(const Balance& balance, Vec temperature, Vec weights, Vec gradient);

}  // namespace calor
