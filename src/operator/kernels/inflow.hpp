// The kernel of every residual and explicit step:  result = keep T + factor weight (load - film T - outflow).
#pragma once

#include "grid/field.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

struct InflowTerms {
  const Stencil<double>& conductances;
  const RowTable<double>& loads;
  const RowTable<double>& weights;
  const RowTable<double>& free;
  double keep, factor;
};

/// Returns the net inflow of the free nodes, plus all that the nodes send, which over all ranks is nothing.
double apply_inflow(const InflowTerms& terms, const Ghosted& temperature, double* result);

}  // namespace calor
