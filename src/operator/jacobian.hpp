// The derivative of the heat balance, on the free unknowns.
#pragma once

#include "operator/balance.hpp"
#include "operator/kernels/operator.hpp"

namespace calor {

/// How to linearise k(T): exactly; with k frozen, which is symmetric and converges from further away; or exactly, and
/// transposed.
enum class Linearisation { newton, picard, adjoint };

/// Collective. Gives `target` the derivative of minus the net inflow, plus `shift` times `capacity`, if there is one.
/// `balance` must be up to date for `temperature`.
void linearise(Operator& target, const Balance& balance, Vec temperature, Linearisation how,
               const StateTable* capacity = nullptr, double shift = 0);

/// Collective. The part of that derivative which the further terms give; it needs only Balance::update_terms().
Coupling coupling_of_terms(const Balance& balance, Vec temperature);
/// Collective. All of it that lies beyond the stencil, with the conductances as they are.
Coupling coupling_of(const Balance& balance, Vec temperature);

/// Collective. The gradient by the state of the sum of `weights` times the net outflow of each node of the grid. Held
/// and tied nodes count as unknowns of their own. `balance` must be up to date for `temperature`.
void apply_transposed_outflow(const Balance& balance, Vec temperature, Vec weights, Vec gradient);

}  // namespace calor
