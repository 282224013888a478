// The derivatives of a steady key J by the conductivity of each cell, and by the source density at each node.
//
//   dJ/dq_i = lambda_i V_i,      dJ/dk_c = - sum over links of (lambda_i - lambda_j) (T_i - T_j) dg_ij/dk_c
//
// At a held node, lambda is minus the part that J has in what the node takes in. A change in k_c adds to every axis.
#pragma once

#include "analysis/result.hpp"
#include "analysis/sensitivity/keys.hpp"

namespace calor {

/// Collective. `adjoint` is zero at the nodes that are not free. `balance` must be up to date for `temperature`.
void add_gradient_fields(const Key& key, const Balance& balance, Vec temperature, Vec adjoint,
                         std::vector<ResultField>& fields);

}  // namespace calor
